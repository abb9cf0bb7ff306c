//! Writes the few shapes of the picture.

use std::collections::HashSet;
use std::fmt::Write;

const STYLE: &str = "text{font:12px sans-serif;fill:#24292f}.title{font:bold 14px monospace}.small{font-size:10px}\
    .end{text-anchor:end}.frame{fill:none;stroke:#8c959f}.leaf{fill:#8c959f;fill-opacity:.12;stroke:#8c959f}\
    .window{fill:#d4a72c;fill-opacity:.3;stroke:#bf8700}.node{fill:#57606a}\
    .context{fill:none;stroke:#0969da;stroke-width:2}.result{fill:#cf222e}";

/// Whole pixels. A shape that would cover the same ones as an earlier one is left out, which bounds the size.
pub(super) struct Svg {
    text: String,
    drawn: HashSet<(&'static str, [i32; 4])>,
}

impl Svg {
    pub fn new(width: i32, height: i32) -> Svg {
        let text = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\">\n<style>{STYLE}</style>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n"
        );
        Svg { text, drawn: HashSet::new() }
    }

    pub fn rect(&mut self, class: &'static str, (left, top): (i32, i32), (right, bottom): (i32, i32)) {
        let (width, height) = ((right - left).max(1), (bottom - top).max(1));
        if self.drawn.insert((class, [left, top, width, height])) {
            let _ = writeln!(
                self.text,
                r#"<rect class="{class}" x="{left}" y="{top}" width="{width}" height="{height}"/>"#
            );
        }
    }

    pub fn dot(&mut self, class: &'static str, (x, y): (i32, i32), radius: i32) {
        if self.drawn.insert((class, [x, y, radius, 0])) {
            let _ = writeln!(self.text, r#"<circle class="{class}" cx="{x}" cy="{y}" r="{radius}"/>"#);
        }
    }

    /// Cut to `max_chars`.
    pub fn text(&mut self, class: &str, (x, y): (i32, i32), text: &str, max_chars: usize) {
        // XML has no way to write most control characters, nor U+FFFE and U+FFFF.
        let printable = |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c };
        let shown: String =
            text.chars().take(max_chars).map(printable).chain(text.chars().nth(max_chars).map(|_| '…')).collect();
        let _ = writeln!(
            self.text,
            r#"<text class="{class}" x="{x}" y="{y}">{}</text>"#,
            quick_xml::escape::escape(&shown)
        );
    }

    pub fn finish(self) -> String {
        self.text + "</svg>\n"
    }
}
