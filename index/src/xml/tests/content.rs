use super::*;
use crate::xml::XML_NAMESPACE;

#[test]
fn every_kind_of_node_comes_through() {
    for (xml, expected) in [
        ("<a/>", "(a )"),
        ("<?xml version='1.0'?>\n<!--x--><?p  d ?>\n<a></a\n>\n<!----><?q?>\n", "!x!?p d ?(a )!!?q ?"),
        ("<a b = 'x\"' c=\"'>\" d=''/>", "(a @b=x\" @c='> @d= )"),
        ("<a> <b/>\n</a>", "(a  (b )\n)"),
        ("<a>1<![CDATA[<&]]]>2<![CDATA[]]>]]&gt;</a>", "(a 1<&]2]]>)"),
        ("<a b=']]>'><!--]]>-->] ]></a>", "(a @b=]]> !]]>!] ]>)"),
        ("<a>&lt;&gt;&amp;&quot;&apos;&#233;&#x1D11E;&#0000065;</a>", "(a <>&\"'é𝄞A)"),
        ("\u{FEFF}<a>\u{FEFF}\u{85}\u{FFFD}</a>", "(a \u{FEFF}\u{85}\u{FFFD})"),
        ("<größe·1 𐀀='x'/>", "(größe·1 @𐀀=x )"),
        ("<?xml-stylesheet href='a'?><a/>", "?xml-stylesheet href='a'?(a )"),
    ] {
        assert_eq!(events(xml), expected);
    }
}

#[test]
fn line_ends_and_attribute_values_are_normalized() {
    assert_eq!(events("<a>1\r\n2\r3\r\r\n&#13;<!--\r\n--><?p x\r?></a>"), "(a 1\n2\n3\n\n\r!\n!?p x\n?)");
    assert_eq!(events("<a b=' 1\r\n2\t3&#10;&#9;&lt; '/>"), "(a @b= 1 2 3\n\t<  )");
}

#[test]
fn names_of_every_length_are_kept_apart() {
    let names = (1..300).flat_map(|length| ["a", "b"].map(|last| "n".repeat(length) + last));
    let xml: String = names.clone().map(|name| format!("<{name}></{name}><{name} {name}='v'/>")).collect();
    let expected: String = names.map(|name| format!("({name} )({name} @{name}=v )")).collect();
    assert_eq!(events(format!("<r>{xml}</r>")), format!("(r {expected})"));
}

#[test]
fn namespaces_follow_their_scopes() {
    for (xml, expected) in [
        ("<a xmlns='u' a='1'><a xmlns=''><a/></a><a/></a>", "({u}a +{u} @a=1 (a + (a ))({u}a ))"),
        (
            "<p:a p:b='1' xmlns:p='u'><p:a xmlns:p='v'/><p:a/></p:a>",
            "({u}p:a +{u}p @{u}p:b=1 ({v}p:a +{v}p )({u}p:a ))",
        ),
        ("<a xmlns='u' xmlns:p='u' b='1' p:b='2'/>", "({u}a +{u} +{u}p @b=1 @{u}p:b=2 )"),
        ("<p:a xmlns:p='u&amp;v'/>", "({u&v}p:a +{u&v}p )"),
        ("<xmlns/>", "(xmlns )"),
    ] {
        assert_eq!(events(xml), expected);
    }
    let xml = format!("<a xmlns:xml='{XML_NAMESPACE}' xml:id=' k '/>");
    assert_eq!(events(xml), format!("(a @{{{XML_NAMESPACE}}}xml:id#=k )"));
}

#[test]
fn the_vocabulary_opens_with_the_constants_and_repeats_nothing() {
    let xml = b"<a xmlns='u'><a xmlns='v'/><a a='1'/><?a?></a>";
    let vocabulary = read(&xml[..], &DEFAULTS, &mut Recorder::default()).unwrap().vocabulary;
    let names: Vec<_> =
        vocabulary.names.iter().map(|(name, uri)| (&**name, &*vocabulary.uris[uri.0 as usize])).collect();
    assert_eq!(names, [("", ""), ("xml", XML_NAMESPACE), ("", "u"), ("a", "u"), ("", "v"), ("a", "v"), ("a", "")]);
    assert_eq!(vocabulary.names[NameId::XML_BINDING.0 as usize].1, UriId::XML);
}

#[test]
fn each_fault_is_named_and_placed() {
    for (xml, expected) in [
        ("<a>\n<b>\n é</c></a>", "line 3, column 3: expected `</b>` (opened on line 2), found `</c>`"),
        ("<a>\r\n<b>", "line 2, column 4: the input ends before `</b>`. The input may be cut off"),
        ("<a></a x>", "column 8: expected `>`"),
        ("</a>", "column 1: `</a>` has no start tag"),
        ("<a/><b/>", "column 5: a second root element"),
        ("<a/>\n x", "line 2, column 2: text stands after the root"),
        ("<a/>&#32;", "text stands after the root"),
        ("<!----><![CDATA[]]><a/>", "text stands before the root"),
        ("<!-- -->", "ends before any root element"),
        ("<a>1 < 2</a>", "column 7: expected a name, found a space. If this `<` is text, write `&lt;`"),
        ("<a><></a>", "expected a name"),
        ("<1/>", "expected a name, found `1`"),
        ("<a$/>", "column 3: expected the end of the name, found `$`"),
        ("<a>R&D</a>", "column 5: this `&` starts no reference"),
        ("<a b='R&D'/>", "column 8: this `&` starts no reference"),
        ("<a>&#1;</a>", "`&#1;` is not a character"),
        ("<a>&#xFFFE;</a>", "is not a character"),
        ("<a>&#x100000041;</a>", "is not a character"),
        ("<a>&#X41;</a>", "a character reference is written like"),
        ("<a>x\u{1B}</a>", "column 5: XML does not allow the character U+001B"),
        ("<a>x]]></a>", "column 5: `]]>` is not allowed"),
        ("<a><!-- -- --></a>", "column 9: `--` is not allowed"),
        ("<a><!-- ---></a>", "`--` is not allowed"),
        ("<a b='<'/>", "column 7: `<` is not allowed in an attribute value"),
        ("<a b='x><c d='y'/></a>", "column 9: `<` is not allowed in an attribute value"),
        ("<a b=1/>", "expected a value in quotes"),
        ("<a b/>", "column 5: expected `=`"),
        ("<a b='1'c='2'/>", "column 9: expected a space"),
        ("<a b='1' b='2'/>", "column 10: the attribute `b` stands twice"),
        ("<a b='1'/ >", "expected `>`"),
        ("<a><!DOCTYPE a></a>", "only stand before the root"),
        ("<!DOCTYPE a><!DOCTYPE a><a/>", "only one DOCTYPE"),
        ("<a/><?xml version='1.0'?>", "may only open the document"),
        ("<?XML version='1.0'?><a/>", "is reserved"),
        ("<?xml encoding='UTF-8'?><a/>", "expected `version"),
        ("<?xml version='2.0'?><a/>", "not a valid value for `version`"),
        ("<?xmlversion='1.0'><a/>", "column 13: expected a space or `?>`"),
        ("<a><?></a>", "expected a name"),
        ("<?p:q?><a/>", "has a colon"),
        ("<p:a/>", "the prefix of `p:a` is not declared; add `xmlns:p="),
        ("<a><b xmlns:p='u'/><b p:c=''/></a>", "column 23: the prefix of `p:c` is not declared"),
        ("<a:b:c/>", "a colon may only join two names"),
        ("<a xmlns:p=''/>", "needs a namespace"),
        ("<a xmlns:xml='u'/>", "only be bound to each other"),
        ("<a xmlns:xmlns='u'/>", "may not be declared"),
        ("<xmlns:a/>", "may not have the prefix `xmlns`"),
        ("<a xmlns:p='u' xmlns:q='u' p:b='' q:b=''/>", "column 35: two attributes `b`"),
    ] {
        assert!(!refused(xml, expected).is_limit());
    }
    let error = refused("<a>\n𝄞é&</a>", "`&`");
    assert_eq!((error.line(), error.column()), (2, 3));
}

#[test]
fn other_formats_are_named() {
    for (input, expected) in [
        ("", "the input is empty"),
        ("\u{FEFF} \n", "the input is empty"),
        ("{\"a\": \"<b> & c\"}", "looks like JSON"),
        ("\n[1, 2]", "looks like JSON"),
        ("id,name\n1,x", "does not look like XML"),
        ("<!doctype html><p>x", "looks like HTML"),
        ("<!DOCTYPE html><html><head><meta charset=utf-8>", "looks like HTML"),
        ("<HTML><p>a&nbsp;b</p></HTML>", "looks like HTML"),
        ("<div>a<br>b</div>", "looks like HTML"),
        ("PK\u{3}\u{4}", "a zip archive"),
    ] {
        refused(input, expected);
    }
    assert_eq!(events("<!DOCTYPE html><html><br/></html>"), "(html (br ))");
    assert!(!refused("<meta>R&D</meta>", "`&`").to_string().contains("HTML"));
}

#[test]
fn blank_lines_before_the_declaration_get_a_warning() {
    let (events, warnings) =
        load(&b"\r\n\n <?xml version='1.0' encoding='latin1'?><a>\xE9</a>"[..], &DEFAULTS).unwrap();
    assert_eq!(events, "(a é)");
    assert!(matches!(&warnings[..], [warning] if warning.contains("before the XML declaration")));
}

#[test]
fn a_document_cut_anywhere_is_refused() {
    let xml =
        "<?xml version='1.0'?><!DOCTYPE a [<!ENTITY e 'é'><!--c-->]><a b='&e;'>&e;<![CDATA[x]]><?p d?><!--c--></a>";
    assert_eq!(events(xml), "(a @b=é éx?p d?!c!)");
    for length in 0..xml.len() {
        refused(&xml.as_bytes()[..length], "line 1");
    }
}
