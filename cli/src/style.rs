//! Colour, which a stream gets only if it is a terminal and NO_COLOR is not set, unless `--color` says otherwise.

use std::io;

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};

pub const ERROR: Style = AnsiColor::Red.on_default().bold();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub const HINT: Style = AnsiColor::Cyan.on_default().bold();
pub const DOCUMENT: Style = AnsiColor::Magenta.on_default();
pub const TAG: Style = AnsiColor::Blue.on_default();
pub const ATTRIBUTE: Style = AnsiColor::Cyan.on_default();
pub const VALUE: Style = AnsiColor::Green.on_default();
pub const COMMENT: Style = Style::new().dimmed();

pub fn choose(choice: clap::ColorChoice) {
    match choice {
        clap::ColorChoice::Auto => {}
        clap::ColorChoice::Always => ColorChoice::Always.write_global(),
        clap::ColorChoice::Never => ColorChoice::Never.write_global(),
    }
}

/// Whether a stream takes colour.
#[derive(Clone, Copy)]
pub struct Palette {
    pub is_coloured: bool,
}

impl Palette {
    pub fn of_stdout() -> Palette {
        Palette { is_coloured: AutoStream::choice(&io::stdout()) != ColorChoice::Never }
    }

    pub fn of_stderr() -> Palette {
        Palette { is_coloured: AutoStream::choice(&io::stderr()) != ColorChoice::Never }
    }

    pub fn paint(self, style: Style, text: &str) -> String {
        let style = self.pick(style);
        format!("{style}{text}{style:#}")
    }

    /// A plain style prints as nothing.
    pub fn pick(self, style: Style) -> Style {
        if self.is_coloured { style } else { Style::new() }
    }
}
