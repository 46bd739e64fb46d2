"""A scene as SVG and as TikZ."""
