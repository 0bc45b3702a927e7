#!/usr/bin/env python3
"""embed.py STYLE SCRIPT OUTPUT: writes the C file that defines what page_assets.h declares."""

import base64
import hashlib
import re
import sys
from pathlib import Path


def without_comments(path: str) -> str:
    text = re.sub(r"/\*.*?\*/", "", Path(path).read_text(encoding="utf-8"), flags=re.DOTALL)
    return "".join(line.strip() + "\n" for line in text.splitlines() if line.strip())


def definition(name: str, text: str) -> str:
    """As numbers, since C promises string literals of only 4,095 characters."""
    return f"const unsigned char {name}[] = {{{', '.join(map(str, text.encode()))}, 0}};\n"


def main(style_path: str, script_path: str, output: str) -> None:
    # The CDATA marks keep the page well-formed as XML too.
    script = f"//<![CDATA[\n{without_comments(script_path)}//]]>"
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    texts = {"ngc_page_style": without_comments(style_path), "ngc_page_script": script, "ngc_page_script_hash": digest}
    definitions = "".join(definition(name, text) for name, text in texts.items())
    Path(output).write_text(f'#include "report/page_assets.h"\n{definitions}')


if __name__ == "__main__":
    main(*sys.argv[1:])
