"""A close-up of each user's region, in which antennas can be dragged to set where they start."""

import math

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea

from nfisac.errors import InputError
from nfisac.palette import user_color
from nfisac.scenario.units import format_quantity
from nfisac_gui.document import edits
from nfisac_gui.document.maps import close_up_plane
from nfisac_gui.document.track import Moment
from nfisac_gui.document.workspace import Workspace
from nfisac_gui.panels import region_tile
from nfisac_gui.panels.region_tile import CAPTION_HEIGHT, TITLE_HEIGHT, Tile
from nfisac_gui.style.theme import theme_for
from nfisac_gui.style.widgets import Pacer, cursor_pixel, font

_GAP = 8
_SMALLEST = 105
_GRAB = 8
_FRAME_MS = 28
_KEY = "Own beam's gain, linear · ○ spacing · □ start"


class CloseUps(QAbstractScrollArea):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._document = workspace, workspace.document
        self._columns, self._side = 1, float(_SMALLEST)
        self._visible = range(0)
        self._grabbed: tuple[int, int, np.ndarray] | None = None
        """The user, the antenna, and all that user's offsets."""
        self._pressed_at = QPointF()
        self._caption = _KEY
        self._pacer = Pacer(self.viewport(), _FRAME_MS)
        self.setFrameShape(self.Shape.NoFrame)
        self.setMinimumHeight(_SMALLEST + TITLE_HEIGHT + CAPTION_HEIGHT)
        self.setAccessibleName("Close-ups of the users' regions")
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
        scenario, side = self._document.scenario, self._side
        left = (self.viewport().width() - self._columns * (side + _GAP) + _GAP) / 2
        tiles = []
        for k in self._visible:
            row, column = divmod(k, self._columns)
            top = row * (side + TITLE_HEIGHT + 4) + TITLE_HEIGHT - self.verticalScrollBar().value()
            square = QRectF(left + column * (side + _GAP), top, side, side)
            reach = close_up_plane(scenario.users[k], scenario.wavelength).u_range[1]
            tiles.append(Tile(k, scenario.users[k], square, reach))
        return tiles

    def antennas(self, tile: Tile) -> tuple[np.ndarray, np.ndarray] | None:
        """Where a user's antennas start, and where they are now."""
        moment, placed = self._moment_for(tile), tile.user.positions
        if placed and (self._grabbed or moment is None):
            return np.array(placed), np.array(placed)
        if moment is None:
            return None
        start = np.array(placed) if placed else moment.track.offsets(tile.index, 0)
        return start, moment.offsets(tile.index)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, document = theme_for(self._workspace.preferences.dark), self._document
        names, area = document.scenario.user_names, QRectF(self.viewport().rect())
        with QPainter(self.viewport()) as painter:
            painter.fillRect(area, QColor(theme.panel))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            for tile in self.tiles:
                k, moment = tile.index, self._moment_for(tile)
                selected = document.selection == f"users.{k + 1}"
                painter.setOpacity(1 if self._workspace.solver.is_current else 0.8)
                painter.setClipRect(tile.square)
                region_tile.draw_field(painter, tile, self._workspace.maps.close_ups.get(k), theme)
                if moment and not self._grabbed:
                    region_tile.draw_trails(painter, tile, moment)
                if antennas := self.antennas(tile):
                    region_tile.draw_antennas(painter, tile, *antennas, user_color(k))
                painter.setClipping(False)
                painter.setOpacity(1)
                region_tile.draw_frame(painter, tile, names[k], user_color(k), selected, theme)
            area.setTop(area.bottom() - CAPTION_HEIGHT)
            painter.fillRect(area, QColor(theme.panel))
            painter.setFont(font(10))
            painter.setPen(QColor(theme.muted))
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, self._caption)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        tile = self._tile_at(event)
        if tile is None or event.button() != Qt.MouseButton.LeftButton:
            return
        self._document.select(f"users.{tile.index + 1}")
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
        self._pacer.request()

    def _let_go(self) -> None:
        self._grabbed = None
        self.viewport().unsetCursor()
        self._repaint()

    def _arrange(self) -> None:
        """As large as lets all fit; where that would be too small, they scroll."""
        if not self._document.in_gesture:
            self._grabbed = None
        count, bar = len(self._document.scenario.users), self.verticalScrollBar()
        height, chrome = self.height() - CAPTION_HEIGHT, TITLE_HEIGHT + 4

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
        self._visible = range(first * self._columns, min(last * self._columns, count))
        self._workspace.maps.watch_users(self._visible)
        self._repaint()

    def _moment_for(self, tile: Tile) -> Moment | None:
        moment = self._workspace.timeline.moment
        users = moment.track.scenario.users if moment else ()
        fits = tile.index < len(users) and users[tile.index].antennas == tile.user.antennas
        return moment if fits else None

    def _tile_at(self, event: QMouseEvent) -> Tile | None:
        return next((tile for tile in self.tiles if tile.square.contains(event.position())), None)

    def _antenna_at(self, tile: Tile, event: QMouseEvent) -> tuple[int, int, np.ndarray] | None:
        for offsets in reversed(self.antennas(tile) or ()):
            gaps = np.linalg.norm(tile.pixels(offsets) - cursor_pixel(event), axis=1)
            if gaps.min() <= _GRAB:
                return tile.index, int(gaps.argmin()), offsets
        return None

    def _reading(self, tile: Tile, event: QMouseEvent) -> str:
        offset = tile.offset(cursor_pixel(event))
        text = "x {}   y {}".format(*(format_quantity(part, "length", 3) for part in offset))
        image = self._workspace.maps.close_ups.get(tile.index)
        if image and (values := image.values_at(image.plane.at(*offset))) is not None:
            text += f"   gain {values[0]:.3g} of {image.tops[0]:.3g}"
        return text.replace("-", "−")

    def _drag(self, index: int, antenna: int, offsets: np.ndarray, event: QMouseEvent) -> None:
        document = self._document
        tile = next((tile for tile in self.tiles if tile.index == index), None)
        if tile is None:
            return
        if not document.in_gesture:
            if (event.position() - self._pressed_at).manhattanLength() < 3:
                return
            document.begin_gesture(placing_antennas=True)
            self.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)
        digits = 1 + math.ceil(math.log10(tile.pixels_a_metre))
        wish = tile.offset(cursor_pixel(event)).round(digits)
        moved = edits.nearest_allowed(tile.user, offsets, antenna, wish)
        self._grabbed, self._caption = (index, antenna, moved), self._reading(tile, event)
        try:
            key = f"users.{index + 1}.positions"
            document.preview(document.scenario.with_value(key, moved.tolist()))
        except InputError as error:
            document.notified.emit(str(error))
