//! Index files: whole, cut off and damaged.

use std::io::{self, Read, Write};

use rand::prelude::*;

use super::generate::Generator;
use super::walk::Plain;
use super::{STRATEGIES, load, rounds, using};
use crate::document::FileWriter;
use crate::{Document, Error, LoadOptions, NodeId, Value, XPath};

fn index_bytes(xml: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    Document::index(xml.as_bytes(), folder.path().join("a.xpa"), &LoadOptions::default()).unwrap();
    std::fs::read(folder.path().join("a.xpa")).unwrap()
}

fn refusal(bytes: &[u8]) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    match Document::open(&file).and_then(|document| document.verify()) {
        Err(Error::Format(error)) => error.to_string(),
        other => panic!("not refused: {other:?}"),
    }
}

#[test]
fn a_file_answers_as_the_document_in_memory_does() {
    let plain = Plain::random(3, 60_000);
    let (memory, file) =
        (load(&plain.xml), Document::read(&index_bytes(&plain.xml)[..], &LoadOptions::default()).unwrap());
    assert!(memory.paths().eq(file.paths()));
    for text in ["/", "string(/)", "//a[@x = '2']/d", "//namespace::s", "id('x y')", "//b/following::comment()"] {
        let xpath = XPath::parse(text).unwrap();
        for options in STRATEGIES.map(using) {
            assert_eq!(file.query(&xpath, &options).unwrap(), memory.query(&xpath, &options).unwrap(), "{text}");
        }
    }
}

#[test]
fn any_changed_byte_is_found_and_each_refusal_names_its_cause() {
    let bytes = index_bytes("<a xmlns:p='urn:p' xml:id='i'>text<!--c--></a>");
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        let cause = match at {
            _ if at < 8 => "not an xpaccel index",
            9..12 => "newer",
            _ => "damaged",
        };
        assert!(refusal(&changed).contains(cause), "byte {at}: {}", refusal(&changed));
    }
    for len in [1, 8, 63, 64, 1000, bytes.len() - 1] {
        assert!(refusal(&bytes[..len]).contains("cut off"), "{len} bytes");
    }
    assert!(refusal(&[&bytes[..], b"x"].concat()).contains("follow its end"));
    assert!(refusal(b"").contains("not an xpaccel index") && refusal(b"<a/>").contains("not an xpaccel index"));
}

#[test]
fn a_failed_write_leaves_the_old_file_and_no_other() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("the pipe broke"))
        }
    }
    let (folder, options) = (tempfile::tempdir().unwrap(), LoadOptions::default());
    let path = folder.path().join("a.xpa");
    Document::index(&b"<old/>"[..], &path, &options).unwrap();
    let old = std::fs::read(&path).unwrap();
    assert!(matches!(Document::index(&b"<new><cut"[..], &path, &options), Err(Error::Xml(_))));
    assert!(matches!(Document::index(b"<new>and more".chain(Broken), &path, &options), Err(Error::Io(_))));
    assert!(matches!(Document::index(&old[..500], &path, &options), Err(Error::Format(_))));
    assert!(std::fs::read(&path).unwrap() == old);
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
}

/// Any answer will do, as long as there is one.
#[test]
fn damage_that_opening_cannot_see_causes_no_panic() {
    let mut answers = 0;
    for seed in rounds(150) {
        let mut generator = Generator(StdRng::seed_from_u64(seed));
        let mut bytes = index_bytes(&Plain::random(seed, 400).xml);
        let table = u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize * 64;
        for _ in 0..[3, 30, 600][seed as usize % 3] {
            let at = generator.0.random_range(64..bytes.len() - table - 4);
            match generator.0.random_range(0..4) {
                0 => bytes[at & !3..][..4].fill(0xff),
                1 => bytes[at] = 0,
                _ => bytes[at] = generator.0.random(),
            }
        }
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let document = Document::open(&file).unwrap();
        document.node(NodeId::DOCUMENT).unwrap().write_xml(&mut io::sink()).unwrap();
        document.paths().for_each(drop);
        for mut options in STRATEGIES.map(using).into_iter().cycle().take(45) {
            options.bindings.variables.insert("n".to_owned(), Value::Number(2.0));
            let xpath =
                XPath::parse(&format!("//*[{}] | //a[{}]", generator.predicate(1), generator.predicate(1))).unwrap();
            document.hints(&xpath, &options.bindings);
            answers += usize::from(document.query(&xpath, &options).is_ok());
        }
    }
    assert!(answers > 3000, "{answers}");
}

#[test]
fn sections_of_a_later_release_are_passed_over() {
    let (file, known) = (tempfile::NamedTempFile::new().unwrap(), load("<a>text</a>"));
    let mut writer = FileWriter::new(file.as_file()).unwrap();
    for later in ["positions.lines", "tree.later"] {
        writer.write_all(b"unknown").unwrap();
        writer.end_section(later).unwrap();
    }
    writer.add("tree", &known.store().tree).unwrap();
    writer.finish().unwrap();
    let document = Document::open(&file).unwrap();
    document.verify().unwrap();
    assert_eq!(
        document.query(&XPath::parse("string(/a)").unwrap(), &Default::default()).unwrap(),
        Value::String("text".into())
    );
}
