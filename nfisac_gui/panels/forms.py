"""The layout that the analysis tabs share: a form that scrolls, beside a plot."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QFormLayout,
    QHBoxLayout,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from nfisac_gui.panels.field_editor import FieldEditor
from nfisac_gui.style.widgets import label


class FormBesidePlot(QWidget):
    def __init__(self, form_width: int) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        # A tab that is not on view must not set the least height of the dock.
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        sheet = QWidget()
        for widget in (self, sheet):
            widget.setObjectName("panel")
        self.form = QFormLayout(sheet)
        self.form.setContentsMargins(8, 6, 6, 4)
        self.form.setVerticalSpacing(3)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.scroller = QScrollArea(widgetResizable=True)
        self.scroller.setWidget(sheet)
        self.scroller.setFixedWidth(form_width)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.side = QVBoxLayout()
        self.side.setContentsMargins(4, 4, 6, 2)
        self.side.setSpacing(2)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.scroller)
        row.addLayout(self.side, 1)

    def add_row(self, name: str, *widgets: QWidget) -> None:
        row = QHBoxLayout()
        row.setSpacing(3)
        for widget in widgets:
            row.addWidget(widget, 1)
        self.form.addRow(label(name, "muted"), row)
        for widget in widgets:
            if isinstance(widget, FieldEditor):
                self.form.addRow(widget.error)
                widget.error.hide()
