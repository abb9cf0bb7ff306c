//! An auction site, with the schema and about the proportions of XMark (Schmidt and others, CWI).

use std::io::{Result, Write};

use super::words::{CITIES, COUNTRIES};
use super::writer::{Writer, money};

/// The size of a site whose counts are the ones below.
const BYTES_AT_SCALE_1: f64 = 125e6;
const REGIONS: [(&str, u64); 6] =
    [("africa", 550), ("asia", 2000), ("australia", 2200), ("europe", 6000), ("namerica", 10_000), ("samerica", 1000)];

/// How many there are of each thing that can be referred to.
struct Site {
    items: u64,
    categories: u64,
    people: u64,
    open_auctions: u64,
}

pub fn site(w: &mut Writer, bytes: u64) -> Result<()> {
    let scaled = |count: u64| (count as f64 * bytes as f64 / BYTES_AT_SCALE_1).ceil().max(1.0) as u64;
    let items = REGIONS.iter().map(|&(_, count)| scaled(count)).sum();
    let site = Site { items, categories: scaled(1000), people: scaled(25_500), open_auctions: scaled(12_000) };
    w.element("site", |w| {
        let mut ids = 0..;
        w.element("regions", |w| {
            REGIONS.iter().try_for_each(|&(region, count)| {
                w.element(region, |w| ids.by_ref().take(scaled(count) as usize).try_for_each(|id| site.item(w, id)))
            })
        })?;
        w.element("categories", |w| (0..site.categories).try_for_each(|id| category(w, id)))?;
        w.element("catgraph", |w| (0..site.categories).try_for_each(|_| site.edge(w)))?;
        w.element("people", |w| (0..site.people).try_for_each(|id| site.person(w, id)))?;
        w.element("open_auctions", |w| (0..site.open_auctions).try_for_each(|id| site.open_auction(w, id)))?;
        w.element("closed_auctions", |w| (0..scaled(9750)).try_for_each(|_| site.closed_auction(w)))
    })
}

impl Site {
    fn item(&self, w: &mut Writer, id: u64) -> Result<()> {
        let featured = if w.chance(0.1) { r#" featured="yes""# } else { "" };
        w.element(&format!(r#"item id="item{id}"{featured}"#), |w| {
            w.leaf("location", |w| w.pick(COUNTRIES))?;
            w.leaf("quantity", |w| w.number(1..=3))?;
            w.leaf("name", |w| w.words(1..=4))?;
            w.leaf("payment", |w| w.pick(&["Cash", "Card", "Bank transfer", "Card, Cash"]))?;
            description(w)?;
            w.leaf("shipping", |w| w.pick(&["Collection only", "Ships anywhere", "Ships within the country"]))?;
            (0..=w.around(2.8)).try_for_each(|_| reference(w, "incategory", "category", self.categories))?;
            w.element("mailbox", |w| (0..w.around(1.0)).try_for_each(|_| mail(w)))
        })
    }

    fn edge(&self, w: &mut Writer) -> Result<()> {
        let [from, to] = [(); 2].map(|()| w.number(0..=self.categories - 1));
        writeln!(w, r#"<edge from="category{from}" to="category{to}"/>"#)
    }

    fn person(&self, w: &mut Writer, id: u64) -> Result<()> {
        w.element(&format!(r#"person id="person{id}""#), |w| {
            w.leaf("name", |w| w.words(2..=2))?;
            w.leaf("emailaddress", email)?;
            w.maybe(0.5, "phone", |w| format!("+{} {}", w.number(1..=99), w.number(1_000_000..=99_999_999)))?;
            if w.chance(0.5) {
                w.element("address", address)?;
            }
            w.maybe(0.5, "homepage", |w| format!("https://{}.example/~{id}", w.words(1..=1)))?;
            w.maybe(0.5, "creditcard", |w| [(); 4].map(|()| w.number(1000..=9999).to_string()).join(" "))?;
            if w.chance(0.5) {
                self.profile(w)?;
            }
            if w.chance(0.5) {
                let watch = |w: &mut Writer| reference(w, "watch", "open_auction", self.open_auctions);
                w.element("watches", |w| (0..w.around(4.0)).try_for_each(|_| watch(w)))?;
            }
            Ok(())
        })
    }

    fn profile(&self, w: &mut Writer) -> Result<()> {
        let income = money(w.around(40_000.0) * 100);
        w.element(&format!(r#"profile income="{income}""#), |w| {
            (0..w.around(3.0)).try_for_each(|_| reference(w, "interest", "category", self.categories))?;
            w.maybe(0.5, "education", |w| w.pick(&["School", "College", "University", "Other"]))?;
            w.maybe(0.5, "gender", |w| w.pick(&["female", "male"]))?;
            w.leaf("business", |w| w.pick(&["Yes", "No"]))?;
            w.maybe(0.5, "age", |w| 16 + w.around(15.0))
        })
    }

    fn open_auction(&self, w: &mut Writer, id: u64) -> Result<()> {
        w.element(&format!(r#"open_auction id="open_auction{id}""#), |w| {
            // One in twenty starts from nothing.
            let mut price = if w.chance(0.05) { 0 } else { 50 * w.around(200.0) };
            w.leaf("initial", |_| money(price))?;
            w.maybe(0.5, "reserve", |w| money(price + w.around(10_000.0)))?;
            for _ in 0..w.around(5.0) {
                let increase = 150 * (1 + w.around(9.0));
                price += increase;
                w.element("bidder", |w| {
                    w.leaf("date", Writer::date)?;
                    w.leaf("time", Writer::time)?;
                    reference(w, "personref", "person", self.people)?;
                    w.leaf("increase", |_| money(increase))
                })?;
            }
            w.leaf("current", |_| money(price))?;
            w.maybe(0.5, "privacy", |w| w.pick(&["Yes", "No"]))?;
            reference(w, "itemref", "item", self.items)?;
            reference(w, "seller", "person", self.people)?;
            self.annotation(w)?;
            terms(w)?;
            w.element("interval", |w| ["start", "end"].iter().try_for_each(|name| w.leaf(name, Writer::date)))
        })
    }

    fn closed_auction(&self, w: &mut Writer) -> Result<()> {
        w.element("closed_auction", |w| {
            reference(w, "seller", "person", self.people)?;
            reference(w, "buyer", "person", self.people)?;
            reference(w, "itemref", "item", self.items)?;
            w.leaf("price", |w| money(w.around(12_000.0)))?;
            w.leaf("date", Writer::date)?;
            terms(w)?;
            self.annotation(w)
        })
    }

    fn annotation(&self, w: &mut Writer) -> Result<()> {
        w.element("annotation", |w| {
            reference(w, "author", "person", self.people)?;
            description(w)?;
            w.leaf("happiness", |w| w.number(1..=10))
        })
    }
}

/// An empty element that refers to one of `count` things of a kind.
fn reference(w: &mut Writer, name: &str, kind: &str, count: u64) -> Result<()> {
    let id = w.number(0..=count - 1);
    writeln!(w, r#"<{name} {kind}="{kind}{id}"/>"#)
}

fn category(w: &mut Writer, id: u64) -> Result<()> {
    w.element(&format!(r#"category id="category{id}""#), |w| {
        w.leaf("name", |w| w.words(1..=3))?;
        description(w)
    })
}

fn terms(w: &mut Writer) -> Result<()> {
    w.leaf("quantity", |w| w.number(1..=3))?;
    w.leaf("type", |w| w.pick(&["Regular", "Featured", "Dutch"]))
}

fn address(w: &mut Writer) -> Result<()> {
    w.leaf("street", |w| format!("{} {} Road", w.number(1..=99), w.words(1..=1)))?;
    w.leaf("city", |w| w.pick(CITIES))?;
    w.leaf("country", |w| w.pick(COUNTRIES))?;
    w.maybe(0.4, "province", |w| w.words(1..=1))?;
    w.leaf("zipcode", |w| w.number(1000..=99_999))
}

fn email(w: &mut Writer) -> String {
    format!("mailto:{}@{}.example", w.words(1..=1), w.words(1..=1))
}

fn mail(w: &mut Writer) -> Result<()> {
    w.element("mail", |w| {
        w.leaf("from", email)?;
        w.leaf("to", email)?;
        w.leaf("date", Writer::date)?;
        text(w)
    })
}

fn description(w: &mut Writer) -> Result<()> {
    w.element("description", |w| if w.chance(0.3) { list(w, true) } else { text(w) })
}

fn list(w: &mut Writer, may_nest: bool) -> Result<()> {
    let item = |w: &mut Writer| if may_nest && w.chance(0.2) { list(w, false) } else { text(w) };
    w.element("parlist", |w| (0..w.number(2..=4)).try_for_each(|_| w.element("listitem", item)))
}

fn text(w: &mut Writer) -> Result<()> {
    let marks = if w.chance(0.003) { 60 } else { w.around(1.8) };
    w.element("text", |w| prose(w, marks, &["bold", "emph", "keyword"]))
}

/// Words, with `marks` stretches among them that are marked up with one of `names`.
fn prose(w: &mut Writer, marks: u64, names: &[&'static str]) -> Result<()> {
    let longest = if names.len() == 3 { 50 } else { 10 };
    for mark in 0..=marks {
        let words = w.words(1..=longest);
        write!(w, " {words} ")?;
        if mark < marks {
            let name = w.pick(names);
            let others: Vec<_> = names.iter().copied().filter(|&other| other != name).collect();
            let inner = u64::from(!others.is_empty() && w.chance(0.12));
            write!(w, "<{name}>")?;
            prose(w, inner, &others)?;
            write!(w, "</{name}>")?;
        }
    }
    Ok(())
}
