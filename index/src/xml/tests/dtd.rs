use super::*;

fn with_subset(subset: &str, root: &str) -> String {
    format!("<!DOCTYPE a [{subset}]>{root}")
}

fn external(dtd: &str) -> ReadOptions<'_> {
    ReadOptions { dtd: Some(dtd.as_bytes()), ..DEFAULTS }
}

#[test]
fn the_internal_subset_applies() {
    for (subset, root, expected) in [
        ("<!ENTITY e 'x'><!ENTITY e 'y'><!ENTITY n ''>", "<a>1&e;&n;2</a>", "(a 1x2)"),
        ("<!ENTITY e '<b c=\"&f;\">&f;</b>'><!ENTITY f 'é'>", "<a>&e;&e;</a>", "(a (b @c=é é)(b @c=é é))"),
        ("<!ENTITY e '<p:b/>'>", "<a xmlns:p='u'>&e;</a>", "(a +{u}p ({u}p:b ))"),
        ("<!ENTITY e '&#38;#60;&#60;b/>&#xFEFF;'>", "<a>&e;</a>", "(a <(b )\u{FEFF})"),
        ("<!ENTITY e '&#13;&#10;\"'>", "<a b=\"&e;\">&e;</a>", "(a @b=  \" \r\n\")"),
        ("<!ENTITY e ']]'>", "<a>&e;></a>", "(a ]]>)"),
        ("<!ENTITY lt '&#38;#60;'>", "<a>&lt;</a>", "(a <)"),
        ("<!ENTITY % p '<!ENTITY e \"x\">'><!ENTITY % q '&#37;p;'> %q;", "<a>&e;</a>", "(a x)"),
        ("<!ENTITY unused '<b>&unknown;'><!--]>--><?p ]>?>", "<a/>", "(a )"),
        ("<!ATTLIST a y CDATA ' 1 ' x CDATA #FIXED '2' y CDATA '3'>", "<a z='0'></a>", "(a @z=0 @y= 1  @x=2 )"),
        ("<!ATTLIST b x CDATA '1'>", "<a><b></b><b x='2'/></a>", "(a (b @x=1 )(b @x=2 ))"),
        (
            "<!ATTLIST a k ID #IMPLIED t NMTOKENS ' p  q ' e (x|y) #REQUIRED>",
            "<a k=' 1 ' e=' x'/>",
            "(a @k#=1 @e=x @t=p q )",
        ),
        ("<!ATTLIST a xmlns CDATA 'u' xmlns:p CDATA 'v' p:b CDATA '1'>", "<a/>", "({u}a +{u} +{v}p @{v}p:b=1 )"),
        (
            "<!ELEMENT a ((b|c)*,(d?,e)+)><!ELEMENT b (#PCDATA|c)*><!NOTATION n PUBLIC 'x'>",
            "<a>invalid</a>",
            "(a invalid)",
        ),
    ] {
        assert_eq!(events(with_subset(subset, root)), expected);
    }
}

#[test]
fn faults_in_the_internal_subset_and_its_entities_are_named() {
    for (subset, root, expected) in [
        ("", "<a>&e;</a>", "`&e;` is not declared; pass the DTD that declares it with --dtd"),
        ("<!ENTITY e SYSTEM 'e.xml'>", "<a>&e;</a>", "`&e;` is external"),
        ("<!ENTITY e SYSTEM 'e.png' NDATA png>", "<a b='&e;'/>", "is unparsed"),
        ("<!ENTITY e '&f;'><!ENTITY f '&e;'>", "<a>&e;</a>", "refers to itself"),
        ("<!ENTITY e '&e;'>", "<a b='&e;'/>", "refers to itself"),
        ("<!ENTITY e '<b c=\"&e;\"/>'>", "<a>&e;</a>", "refers to itself"),
        ("<!ENTITY % p '&#37;p;'>%p;", "<a/>", "refers to itself"),
        ("<!ENTITY e '<b>'>", "\n<a>&e;</b></a>", "line 2, column 4: in the entity `e`: `<b>` is not closed"),
        ("<!ENTITY e '</a><a>'>", "<a>&e;</a>", "`</a>` has no start tag"),
        ("<!ENTITY e '<b'>", "<a>&e;/></a>", "in the entity `e`"),
        ("<!ENTITY e ']]>'>", "<a>&e;</a>", "`]]>` is not allowed"),
        ("<!ENTITY e '&#60;'>", "<a b='&e;'/>", "`<` is not allowed"),
        ("<!ENTITY e '5%'>", "<a/>", "write `&#37;`"),
        ("<!ENTITY % p 'ANY'><!ELEMENT a %p;>", "<a/>", "between declarations"),
        ("<!ENTITY % p '<!ELEMENT a'>%p; ANY>", "<a/>", "in the entity `p`"),
        ("<!ATTLIST a b CDATA '&e;'><!ENTITY e 'x'>", "<a/>", "`&e;` is not declared"),
        ("<![INCLUDE[]]>", "<a/>", "conditional section"),
        ("\n<!ELEMENT a (b,c|d)>", "<a/>", "line 2, column 17: expected one of `,`, `)`"),
        ("<!ELEMENT a (#PCDATA|b)>", "<a/>", "expected one of `|`, `)*`"),
        ("<!ENTITY e PUBLIC 'x'>", "<a/>", "a system identifier"),
    ] {
        refused(with_subset(subset, root), expected);
    }
}

#[test]
fn nothing_that_a_document_names_is_opened() {
    assert_eq!(events("<!DOCTYPE a PUBLIC '-//X//Y' 'missing.dtd' [<!ENTITY e SYSTEM 'Cargo.toml'>]><a/>"), "(a )");
    refused("<!DOCTYPE a [<!ENTITY e SYSTEM 'Cargo.toml'>]><a>&e;</a>", "is external");
}

#[test]
fn declarations_after_an_unread_entity_count_only_when_standalone() {
    let subset = "<!ENTITY % p SYSTEM 'p.ent'>%p;<!ATTLIST a b CDATA '1'><!ENTITY e 'x'>";
    let (plain, warnings) = load(with_subset(subset, "<a/>").as_bytes(), &DEFAULTS).unwrap();
    assert_eq!(plain, "(a )");
    assert!(matches!(&warnings[..], [warning] if warning.contains("`%p;` is not read")));

    let xml = with_subset(subset, "<a>&e;</a>");
    refused(&xml, "`&e;` is not declared before `%p;`");
    assert_eq!(events(format!("<?xml version='1.0' standalone='yes'?>{xml}")), "(a @b=1 x)");
    // The user can supply what the unread entity holds.
    assert_eq!(load(xml.as_bytes(), &external("<!ENTITY e 'y'>")).unwrap().0, "(a y)");
}

#[test]
fn the_external_subset_applies_after_the_internal_one() {
    let dtd = external(
        "<?xml encoding='UTF-8'?>
        <!ENTITY % draft 'IGNORE'> <!ENTITY % quote '\"'> <!ENTITY % type 'CDATA'>
        <!ENTITY % common \"lang %type; 'en' note CDATA '%quote; >'\">
        <!ATTLIST a%common;rate CDATA '5%'>
        <![%draft;[ <!ENTITY state 'draft'> <![IGNORE[ <!junk ]]> ]]>
        <![ INCLUDE [ <!ENTITY state \"%quote;final%quote;\"> ]]>
        <!ENTITY who 'outside'>",
    );
    let attributes = "@lang=en @note=\" > @rate=5%";
    assert_eq!(events_with("<a>&state; &who;</a>", &dtd), format!("(a {attributes} \"final\" outside)"));
    let xml = "<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY % draft 'INCLUDE'><!ENTITY who 'inside'>]><a>&state; &who;</a>";
    assert_eq!(events_with(xml, &dtd), format!("(a {attributes} draft inside)"));
    refused_with("<?xml version='1.0' standalone='yes'?><a>&who;</a>", &dtd, "remove `standalone");
}

#[test]
fn the_external_subset_has_its_own_encoding() {
    let dtd = b"<?xml version='1.0' encoding='ISO-8859-1'?>\r\n<!ENTITY e '\xFC'>";
    assert_eq!(events_with("<a>ü&e;</a>", &ReadOptions { dtd: Some(dtd), ..DEFAULTS }), "(a üü)");
}

#[test]
fn a_fault_in_the_external_subset_is_placed_there() {
    for (dtd, expected) in [
        ("<!ENTITY e 'x'>\n <!ELEMENT a>", "in the DTD given with --dtd, at its line 2, column 2: expected a space"),
        ("\n\n\u{1}", "at its line 3, column 1: XML does not allow"),
        ("<![INCLUDE[", "expected `]]>`"),
        ("<![IGNORE[<![]]>", "expected `]]>`"),
        ("<![MAYBE[]]>", "expected `INCLUDE` or `IGNORE`"),
        ("<!ELEMENT a ANY", "expected `>`"),
        ("]]>", "expected a declaration"),
    ] {
        refused_with("<a/>", &external(dtd), expected);
    }
}
