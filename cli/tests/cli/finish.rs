//! Indentation, colour, completions and the man page.

use crate::sandbox::Sandbox;

#[test]
fn pretty_changes_no_text() {
    for (xml, expected) in [
        (
            "<a x='>'><b>t</b>\n <c><d/><!--<e>--></c></a>",
            "<a x=\"&gt;\">\n  <b>t</b>\n  <c>\n    <d/>\n    <!--<e>-->\n  </c>\n</a>",
        ),
        ("<a><p><b><i/></b> <i/></p><q>\n</q></a>", "<a>\n  <p><b><i/></b> <i/></p>\n  <q>\n</q>\n</a>"),
        ("<?p?><a xml:space='preserve'><b><c/></b></a>", "<?p?>\n<a xml:space=\"preserve\"><b><c/></b></a>"),
    ] {
        Sandbox::with(xml).query(&["--pretty", "/"]).prints(&format!("{expected}\n"));
    }
    Sandbox::with("<a>\n</a>").query(&["--pretty", "//text()"]).prints("\n\n");
}

#[test]
fn colour_adds_only_colour() {
    let sandbox = Sandbox::with("<a x='1' y=''>t<!--c--><b z='/'/></a>");
    let coloured = sandbox.query(&["--color", "always", "/a"]).stdout;
    assert!(coloured.contains("\x1b[32m\"1\""), "{coloured:?}");
    sandbox.query(&["/a"]).prints(&anstream::adapter::strip_str(&coloured).to_string());
}

#[test]
fn completions_and_man_pages_know_the_options() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish"] {
        assert!(sandbox.run(&["completions", shell]).stdout.contains("document-column"), "{shell}");
    }
    assert!(sandbox.run(&["man"]).stdout.contains(".TH xpaccel 1"));
    sandbox.run(&["man", "man1"]).prints("");
    assert!(String::from_utf8(sandbox.read("man1/xpaccel-table.1")).unwrap().contains(r"\-\-describe"));
}
