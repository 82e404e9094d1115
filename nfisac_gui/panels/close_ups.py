"""A close-up of each region, in which antennas can be dragged to set where they start."""

import math

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea

from nfisac.errors import InputError
from nfisac.scenario.units import format_quantity
from nfisac_gui.document import edits
from nfisac_gui.document.things import Thing
from nfisac_gui.document.workspace import Workspace
from nfisac_gui.style.pacing import Pacer
from nfisac_gui.style.region_tile import BAR_HEIGHT, Region, Tile, draw_tile
from nfisac_gui.style.theme import Theme, theme_for
from nfisac_gui.style.widgets import cursor_pixel, font

TITLE_HEIGHT = 18
CAPTION_HEIGHT = 16
_GAP = 8
_CHROME = TITLE_HEIGHT + BAR_HEIGHT + 2
_SMALLEST = 105
_GRAB = 8
_FRAME_MS = 50
_KEY = "Own beam's gain, % of peak here · □ start"


class CloseUps(QAbstractScrollArea):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._document = workspace, workspace.document
        self._columns, self._side = 1, float(_SMALLEST)
        self._visible = range(0)
        self._grabbed: tuple[str, int, np.ndarray] | None = None
        """The group's key, the antenna, and all that group's offsets."""
        self._pressed_at = QPointF()
        self._caption = _KEY
        self._pacer = Pacer(self.viewport())
        self.setFrameShape(self.Shape.NoFrame)
        self.setMinimumHeight(_SMALLEST + _CHROME + CAPTION_HEIGHT)
        self.setAccessibleName("Close-ups of the regions")
        self.viewport().setMouseTracking(True)
        self.verticalScrollBar().setSingleStep(24)
        self.verticalScrollBar().valueChanged.connect(self._arrange)
        self._document.changed.connect(self._arrange)
        self._document.gesture_ended.connect(self._let_go)
        for signal in (
            workspace.maps.changed,
            workspace.timeline.moment_changed,
            workspace.preferences.changed,
            self._document.selection_changed,
        ):
            signal.connect(self._repaint)

    @property
    def tiles(self) -> list[Tile]:
        """Those that can be seen."""
        things, side = self._things(), self._side
        left = (self.viewport().width() - self._columns * (side + _GAP) + _GAP) / 2
        tiles = []
        for k in self._visible:
            row, column = divmod(k, self._columns)
            top = row * (side + _CHROME) + TITLE_HEIGHT - self.verticalScrollBar().value()
            square = QRectF(left + column * (side + _GAP), top, side, side)
            tiles.append(Tile(Region.of(self._workspace, things[k]), square))
        return tiles

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, document = theme_for(self._workspace.preferences.dark), self._document
        area = QRectF(self.viewport().rect())
        with QPainter(self.viewport()) as painter:
            painter.fillRect(area, QColor(theme.panel))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for tile in self.tiles:
                painter.setOpacity(1 if self._workspace.solver.is_current else 0.8)
                draw_tile(painter, tile, theme)
                painter.setOpacity(1)
                _draw_frame(painter, tile, document.selection == tile.region.thing.key, theme)
            area.setTop(area.bottom() - CAPTION_HEIGHT)
            painter.fillRect(area, QColor(theme.panel))
            painter.setFont(font(10))
            painter.setPen(QColor(theme.muted))
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, self._caption)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        tile = self._tile_at(event)
        if tile is None or event.button() != Qt.MouseButton.LeftButton:
            return
        self._document.select(tile.region.thing.key)
        self._grabbed = self._antenna_at(tile, event)
        self._pressed_at = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grabbed and event.buttons():
            self._drag(*self._grabbed, event)
            return
        tile = self._tile_at(event)
        grabs = tile is not None and self._antenna_at(tile, event) is not None
        self.viewport().setCursor(
            Qt.CursorShape.OpenHandCursor if grabs else Qt.CursorShape.ArrowCursor
        )
        self._caption = self._reading(tile, event) if tile else _KEY
        self._repaint()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._grabbed:
            self._document.end_gesture("Move antenna")
            self._let_go()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._document.cancel_gesture()
        else:
            super().keyPressEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self._caption = _KEY
        self._repaint()

    def _repaint(self) -> None:
        # While a thing is dragged, the eye is on the 3D view, which needs the time.
        elsewhere = self._document.in_gesture and not self._grabbed
        self._pacer.request(_FRAME_MS * (4 if elsewhere else 1))

    def _let_go(self) -> None:
        self._grabbed = None
        self.viewport().unsetCursor()
        self._repaint()

    def _arrange(self) -> None:
        """As large as lets all fit; where that would be too small, they scroll."""
        if not self._document.in_gesture:
            self._grabbed = None
        count, bar = max(len(things := self._things()), 1), self.verticalScrollBar()
        height, chrome = self.height() - CAPTION_HEIGHT, _CHROME

        def wide(columns: int, width: int) -> float:
            return (width - _GAP) / columns - _GAP

        def fitting(columns: int) -> float:
            return min(wide(columns, self.width()), height / math.ceil(count / columns) - chrome)

        self._columns = max(range(1, min(count, 16) + 1), key=fitting)
        self._side = fitting(self._columns)
        if self._side < _SMALLEST:
            width = self.width() - bar.sizeHint().width()
            self._columns = max((width - _GAP) // (_SMALLEST + _GAP), 1)
            self._side = max(wide(self._columns, width), 20)
        pitch = self._side + chrome
        bar.setRange(0, max(int(math.ceil(count / self._columns) * pitch - height), 0))
        bar.setPageStep(height)
        first, last = int(bar.value() / pitch), math.ceil((bar.value() + height) / pitch)
        self._visible = range(first * self._columns, min(last * self._columns, len(things)))
        self._workspace.maps.watch("close-ups", (things[k].key for k in self._visible))
        self._repaint()

    def _things(self) -> list[Thing]:
        """Every user, and the arrays whose elements move."""
        things = self._document.things.values()
        return [t for t in things if t.group and (t.group.moves or not t.is_array)]

    def _tile_at(self, event: QMouseEvent) -> Tile | None:
        return next((tile for tile in self.tiles if tile.square.contains(event.position())), None)

    def _antenna_at(self, tile: Tile, event: QMouseEvent) -> tuple[str, int, np.ndarray] | None:
        region = tile.region
        if region.trail is None or region.starts is None or not region.group.moves:
            return None
        for offsets in (region.trail[-1], region.starts):
            gaps = np.linalg.norm(tile.pixels(offsets) - cursor_pixel(event), axis=1)
            if gaps.min() <= _GRAB:
                return region.thing.key, int(gaps.argmin()), offsets
        return None

    def _reading(self, tile: Tile, event: QMouseEvent) -> str:
        offset, image = tile.offset(cursor_pixel(event)), tile.region.field
        text = ", ".join(format_quantity(part, "length", 3) for part in offset)
        if image and (values := image.values_at(image.plane.at(*offset))) is not None:
            text += f"   gain {values[0]:.3g} of {image.values.max():.3g}"
        return text.replace("-", "−")

    def _drag(self, key: str, antenna: int, offsets: np.ndarray, event: QMouseEvent) -> None:
        document = self._document
        tile = next((tile for tile in self.tiles if tile.region.thing.key == key), None)
        if tile is None:
            return
        if not document.in_gesture:
            if (event.position() - self._pressed_at).manhattanLength() < 3:
                return
            document.begin_gesture(placing_antennas=True)
            self.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)
        digits = 1 + math.ceil(math.log10(tile.pixels_a_metre))
        wish = tile.offset(cursor_pixel(event)).round(digits)
        moved = edits.nearest_allowed(tile.region.group, offsets, antenna, wish)
        self._grabbed, self._caption = (key, antenna, moved), self._reading(tile, event)
        try:
            source = document.things[key].source
            document.preview(document.draft.with_value(f"{source}.positions", moved.tolist()))
        except InputError as error:
            document.notified.emit(str(error))


def _draw_frame(painter: QPainter, tile: Tile, selected: bool, theme: Theme) -> None:
    square, thing = tile.square, tile.region.thing
    painter.setPen(QPen(QColor(thing.color), 3 if selected else 1.5))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(square)
    title = QRectF(square.left(), square.top() - TITLE_HEIGHT, square.width(), TITLE_HEIGHT - 2)
    size = format_quantity(max(thing.extent), "length", 3) if tile.region.group.moves else "fixed"
    painter.setFont(font(10))
    painter.setPen(QColor(theme.muted))
    painter.drawText(title, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom, size)
    room = int(title.width()) - painter.fontMetrics().horizontalAdvance(size) - 6
    painter.setFont(font(11, bold=True))
    painter.setPen(QColor(thing.color))
    fitted = painter.fontMetrics().elidedText(tile.region.title, Qt.TextElideMode.ElideRight, room)
    painter.drawText(title, Qt.AlignmentFlag.AlignBottom, fitted)
