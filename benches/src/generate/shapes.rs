//! Documents that are unlike the auction site.

use std::io::{Result, Write};

use super::words::CITIES;
use super::writer::{Writer, money};

/// Below the 256 levels at which some parsers stop.
const MAX_DEPTH: u64 = 200;

pub fn records(w: &mut Writer, bytes: u64) -> Result<()> {
    let fields = |w: &mut Writer, id| {
        w.leaf("id", |_| id)?;
        w.leaf("date", Writer::date)?;
        w.leaf("customer", |w| w.words(2..=2))?;
        w.leaf("city", |w| w.pick(CITIES))?;
        w.leaf("status", |w| w.pick(&["open", "paid", "paid", "shipped", "shipped", "refunded"]))?;
        w.leaf("amount", |w| money(w.number(100..=100_000)))?;
        w.maybe(0.3, "note", |w| w.words(3..=20))
    };
    w.element("records", |w| w.fill(bytes, |w, id| w.element("record", |w| fields(w, id))))
}

/// The depth goes down and up again between random turning points.
pub fn deep(w: &mut Writer, bytes: u64) -> Result<()> {
    let (mut depth, mut turn) = (0, MAX_DEPTH);
    let close = |w: &mut Writer, levels: u64| (0..levels).try_for_each(|_| writeln!(w, "</section>"));
    w.element("book", |w| {
        w.fill(bytes, |w, id| {
            writeln!(w, r#"<section id="s{id}">"#)?;
            w.leaf("title", |w| w.words(1..=4))?;
            w.maybe(0.05, "note", |w| w.words(3..=12))?;
            depth += 1;
            if depth == turn {
                let levels = w.number(1..=depth);
                depth -= levels;
                turn = w.number(depth + 1..=MAX_DEPTH);
                close(w, levels)?;
            }
            Ok(())
        })?;
        close(w, depth)
    })
}

pub fn namespaces(w: &mut Writer, bytes: u64) -> Result<()> {
    let root = concat!(
        r#"f:feed xmlns:f="urn:example:feed" xmlns:m="urn:example:metadata""#,
        r#" xmlns:g="urn:example:geography" xmlns:x="urn:example:links""#
    );
    let entry = |w: &mut Writer, id| {
        w.leaf("f:id", |_| format!("e{id}"))?;
        w.leaf("f:title", |w| w.words(2..=8))?;
        writeln!(w, r#"<f:link x:type="simple" x:href="https://feed.example/{id}"/>"#)?;
        w.maybe(0.5, "m:title", |w| w.words(2..=8))?;
        (0..w.around(3.0)).try_for_each(|_| w.leaf("m:subject", |w| w.words(1..=1)))?;
        if w.chance(0.4) {
            let (lat, lon) = (w.degrees(90.0), w.degrees(180.0));
            writeln!(w, r#"<g:point g:lat="{lat}" g:lon="{lon}"/>"#)?;
        }
        if w.chance(0.3) {
            w.element(r#"extra xmlns="urn:example:extension""#, |w| w.leaf("title", |w| w.words(1..=3)))?;
        }
        Ok(())
    };
    w.element(root, |w| w.fill(bytes, |w, id| w.element("f:entry", |w| entry(w, id))))
}

pub fn attributes(w: &mut Writer, bytes: u64) -> Result<()> {
    let history = |w: &mut Writer| {
        let (version, user, visible) = (1 + w.around(2.0), w.words(1..=1), w.chance(0.97));
        let (date, time, change) = (w.date(), w.time(), w.number(1..=9_999_999));
        format!(r#"version="{version}" timestamp="{date}T{time}Z" change="{change}" user="{user}" visible="{visible}""#)
    };
    let tag = |w: &mut Writer| {
        let (key, value) = (w.pick(&["name", "kind", "surface", "source"]), w.words(1..=1));
        writeln!(w, r#"<tag k="{key}" v="{value}"/>"#)
    };
    w.element("map", |w| {
        let mut last_node = 0;
        w.fill(bytes / 5 * 4, |w, id| {
            last_node = id;
            let (lat, lon) = (w.degrees(90.0), w.degrees(180.0));
            let node = format!(r#"node id="{id}" lat="{lat}" lon="{lon}" {}"#, history(w));
            match w.around(1.5) {
                0 => writeln!(w, "<{node}/>"),
                tags => w.element(&node, |w| (0..tags).try_for_each(|_| tag(w))),
            }
        })?;
        w.fill(bytes, |w, id| {
            let way = format!(r#"way id="{id}" {}"#, history(w));
            w.element(&way, |w| {
                for _ in 0..2 + w.around(6.0) {
                    let node = w.number(0..=last_node);
                    writeln!(w, r#"<nd ref="{node}"/>"#)?;
                }
                tag(w)
            })
        })
    })
}
