"""Questions and messages. They hold file names and users' text, so none is read as markup."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

Role = QMessageBox.ButtonRole


def message_box(parent: QWidget | None, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "nfisac", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def complain(parent: QWidget, text: str) -> None:
    box = message_box(parent, QMessageBox.Icon.Warning, text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask(parent: QWidget, text: str, accept: str, discard: str = "", reject: str = "Cancel") -> str:
    """The label of the button that was chosen; closing the box chooses `reject`."""
    box = message_box(parent, QMessageBox.Icon.Question, text)
    roles = {accept: Role.AcceptRole, discard: Role.DestructiveRole, reject: Role.RejectRole}
    buttons = {name: box.addButton(name, role) for name, role in roles.items() if name}
    box.setDefaultButton(buttons[accept])
    box.exec()
    box.deleteLater()
    return next((name for name, button in buttons.items() if button is box.clickedButton()), reject)
