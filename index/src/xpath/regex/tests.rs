use super::Pattern;

fn pattern(pattern: &str, flags: &str) -> Result<Pattern, String> {
    Pattern::new(pattern.as_bytes(), flags.as_bytes())
}

fn replace(input: &str, regex: &str, replacement: &str, flags: &str) -> Result<String, String> {
    let mut out = Vec::new();
    pattern(regex, flags)?.replace(input.as_bytes(), replacement.as_bytes(), &mut out, &|_| true)?;
    Ok(String::from_utf8(out).unwrap())
}

#[test]
fn patterns_mean_what_they_do_in_xpath() {
    // The pattern, its flags, a text that matches and one that does not.
    let cases = [
        ("ar", "", "barn", "bran"),
        ("^a.c$", "", "a漢c", "a\rc"),
        ("^a.c$", "s", "a\nc", "a\nc\n"),
        ("^b$", "m", "a\nb\n", "a\rb"),
        ("^$", "m", "a\n\nb", "a\nb\n"),
        (r"^\s$", "", "\t", "\u{a0}"),
        (r"^\w+$", "", "é+1", "a_b"),
        (r"^\d\D$", "", "٣x", "33"),
        (r"^\i\c*$", "", "_p:x-1", "1x"),
        ("^[a-z-[aeiou]]+$", "", "rhythm", "rhyme"),
        ("^[^a-c-[x]]$", "", "d", "x"),
        ("^[-a][a-][a&&b~~]$", "", "--&", "bb&"),
        (r"^[\d-]+$", "", "1-2", "1+2"),
        ("^[A-Z-[IO]]$", "i", "b", "o"),
        ("^[^Q]$", "i", "r", "q"),
        (r"^é\p{Lu}$", "i", "ÉA", "Éa"),
        (r"^\p{IsGreek}\P{IsBasicLatin}\p{Zl}$", "", "λж\u{2028}", "λa\u{2028}"),
        (r"a b[ ]c #\ s", "x", "ab c# ", "a b c# "),
        ("a.(b", "qi", "A.(B", "ax(b"),
        ("^(?:ab){2,3}c{2}d{1,}$", "", "ababccd", "abccd"),
        ("^(a|)$", "", "", "b"),
    ];
    for (regex, flags, matching, other) in cases {
        let pattern = pattern(regex, flags).unwrap();
        assert!(pattern.matches(matching.as_bytes()), "{regex} on {matching:?}");
        assert!(!pattern.matches(other.as_bytes()), "{regex} on {other:?}");
    }
}

#[test]
fn replacements_name_groups() {
    let cases = [
        ("banana", "an", "-", "", "b--a"),
        ("banana", "a.*?n", "[$0]", "", "b[an][an]a"),
        ("3-14", r"(\d+)-(\d+)", r"$2\$\\$1", "", r"14$\3"),
        ("ab", "(a)|(b)", "<$1,$2,$3>", "", "<a,,><,b,>"),
        ("a", "(a)", "$10$01", "", "a0a"),
        ("abcdefghij", "(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)", "$10$11", "", "ja1"),
        ("b", "(a){0}(b)", "$1$2$2", "", "bb"),
        ("a.b", ".", r"$1\", "q", r"a$1\b"),
        ("a \nb \n", r"\s+$", "", "m", "a\nb\n"),
    ];
    for (input, regex, replacement, flags, expected) in cases {
        assert_eq!(replace(input, regex, replacement, flags).unwrap(), expected, "{regex}");
    }
    assert!(replace("a", "b*", "", "").unwrap_err().contains("empty string"));
    assert!(replace("a", "b", "$x", "").unwrap_err().contains("digit"));
    assert!(replace("a", "b", r"\1", "").unwrap_err().contains("`$1`"));
}

#[test]
fn faults_are_named() {
    let cases = [
        (r"(a)\1", "back-reference"),
        ("(?=a)", "look-around"),
        (r"\bx", "not an escape"),
        ("a**", "nothing to repeat"),
        ("a{3,2}", "count"),
        ("(a", "never closed"),
        ("a)", "closes no group"),
        ("[a", "never closed"),
        ("[]", "inside a class"),
        ("[[:alpha:]]", "inside a class"),
        ("[z-a]", "range"),
        (r"\p{Greek}", "neither"),
        ("(a{1000}){1000}", "too large"),
        (&r"\w".repeat(100_000), "too large"),
        (&"(".repeat(100_000), "nested"),
    ];
    for (regex, cause) in cases {
        let message = pattern(regex, "").unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
    assert!(pattern("a", "g").unwrap_err().contains("flag"));
}

#[test]
fn the_deepest_pattern_compiles_on_a_small_stack() {
    let deep = format!("{}z{}", "(x|y".repeat(50), ")+".repeat(50));
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    assert!(thread.spawn(move || pattern(&deep, "").unwrap().matches(b"yyx")).unwrap().join().unwrap());
}

#[test]
fn a_pattern_that_makes_backtracking_explode_is_answered() {
    assert!(!pattern("^(a+)+$", "").unwrap().matches(format!("{}\u{ff}", "a".repeat(50_000)).as_bytes()));
}
