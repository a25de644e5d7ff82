"""The page's parts inside a folium map, to which a notebook's user can add layers."""

from collections.abc import Callable
from typing import Any

import folium
from branca.element import Element, MacroElement


class _Verbatim(Element):
    """Text that goes into the page as it is. Anything else in folium passes through Jinja."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text


class _DamageLayer(MacroElement):
    def __init__(self, head: str, style: str, script: Callable[[str], str]) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._head, self._style, self._script = head, style, script

    def render(self, **kwargs: Any) -> None:  # type: ignore[override]
        page: Any = self.get_root()
        page.header.add_child(_Verbatim(self._head), name="leaflet", index=0)
        page.header.add_child(_Verbatim(self._style), name="ours")
        assert self._parent is not None
        page.script.add_child(_Verbatim(self._script(self._parent.get_name())), name=self.get_name())


def in_folium(centre: tuple[float, float], head: str, style: str, script: Callable[[str], str]) -> folium.Map:
    """`centre` is a latitude and a longitude. `script` is given the name of Leaflet's map."""
    page = folium.Map(location=centre, tiles=None, zoom_control=False, zoom_snap=0.25)
    page.default_js, page.default_css, page.glyphicons_css = [], [], ""  # all from the network, none needed
    page.add_child(_DamageLayer(head, style, script))
    return page
