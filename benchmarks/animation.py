"""Records the README's animation: Germany in Present, its dearest bottleneck, and its relief."""

import io
from pathlib import Path

from PIL import Image, ImageDraw
from playwright.sync_api import Locator

from benchmarks.browser import GRID_MAP, Tab

_SIZE = (1440, 900)
_FRAME_MILLISECONDS = 120
_GLIDE_FRAMES = 6
_POINTER = ((0, 0), (0, 25), (6, 19), (11, 29), (15, 27), (11, 18), (19, 18))


class _Film:
    """The page's clock is set for each frame, so the flow moves evenly on any machine."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._pointer = tab, complex(900, 520)
        self.frames: list[Image.Image] = []

    def hold(self, seconds: float) -> None:
        self._tab.page.wait_for_timeout(2000)
        for _ in range(round(1000 * seconds / _FRAME_MILLISECONDS)):
            self._shoot()

    def click(self, target: Locator) -> None:
        box, start = target.bounding_box(), self._pointer
        end = complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        for step in range(1, _GLIDE_FRAMES + 1):
            self._pointer = end + (start - end) * (1 - step / _GLIDE_FRAMES) ** 2
            self._shoot()
        self._shoot(is_pressed=True)
        target.click()

    def _shoot(self, *, is_pressed: bool = False) -> None:
        page, now = self._tab.page, len(self.frames) * _FRAME_MILLISECONDS
        drawn = page.evaluate(f"performance.now = () => {now}, {GRID_MAP}.motion.frames")
        self._tab.on_map(f"map.motion.frames > {drawn}")
        frame = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
        page.evaluate("delete performance.now")
        pen, x, y = ImageDraw.Draw(frame), self._pointer.real, self._pointer.imag
        if is_pressed:
            pen.circle((x, y), 18, outline="black", width=3)
        pen.polygon([(x + dx, y + dy) for dx, dy in _POINTER], fill="black", outline="white")
        self.frames.append(frame)


def record(tab: Tab, path: Path) -> None:
    """`tab` is on the opening page, with motion."""
    film, page = _Film(tab), tab.page
    tab.resize(*_SIZE)
    tab.press("Present")
    tab.wait_for_text("next bottleneck")
    film.hold(2)
    film.click(page.locator(".bottleneck-1"))
    page.locator(".apply-relief-1").wait_for()
    page.locator(".relief-standing").wait_for(state="hidden")
    film.hold(2.5)
    film.click(page.locator(".apply-relief-1"))
    tab.wait_for_status("▼")
    page.keyboard.press("Home")
    page.locator(".summary").wait_for()
    film.hold(3)
    save(film.frames, path)


def save(frames: list[Image.Image], path: Path) -> None:
    """One palette for all, so that a frame need only hold the pixels that have changed."""
    samples = [frames[0], frames[len(frames) // 2], frames[-1]]
    sheet = Image.new("RGB", (_SIZE[0], _SIZE[1] * len(samples)))
    for place, frame in enumerate(samples):
        sheet.paste(frame, (0, place * _SIZE[1]))
    palette = sheet.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=8)
    first, *others = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(path, save_all=True, append_images=others, duration=_FRAME_MILLISECONDS, loop=0)
