"""Print the one-page build of the book to a PDF."""

import sys

from tools.browser import browse
from tools.notebooks import ROOT

# Unfold the solutions, list the contents, and make the links work within the PDF.
PREPARE = """() => {
  document.querySelectorAll("details.sd-dropdown").forEach(details => details.open = true);
  const contents = document.createElement("ol");
  contents.style.columns = 2;
  document.querySelectorAll(".toctree-wrapper > section").forEach((chapter, number) => {
    const link = contents.appendChild(document.createElement("li"))
      .appendChild(document.createElement("a"));
    chapter.id ||= "chapter-" + number;
    link.href = "#" + chapter.id;
    link.textContent = chapter.querySelector("h1, h2").firstChild.textContent;
  });
  document.querySelector(".toctree-wrapper").before(contents);
  document.querySelectorAll("a[href]").forEach(a => {
    if (a.origin !== location.origin) return;
    const anchor = a.href.split("#").slice(1).pop();
    anchor ? a.setAttribute("href", "#" + anchor) : a.removeAttribute("href");
  });
}"""
FOOTER = '<div style="font-size:8px;width:100%;text-align:center" class="pageNumber"></div>'


def main():
    target = ROOT / "_build/divrate.pdf"
    with browse(ROOT / "_build/singlehtml") as (visit, faults):
        page = visit("index.html")
        page.evaluate(PREPARE)
        page.pdf(
            path=target,
            format="A4",
            margin=dict.fromkeys(["top", "bottom", "left", "right"], "18mm"),
            scale=0.82,
            print_background=True,
            display_header_footer=True,
            header_template="<div></div>",
            footer_template=FOOTER,
            outline=True,
            tagged=True,
        )
    # The theme's side bar, which is not printed, cannot parse the anchors of a one-page build.
    faults = [fault for fault in faults if "is not a valid selector" not in fault]
    print(*faults, f"Wrote {target.relative_to(ROOT)}", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
