//! Random documents with the names of the engine's random expressions, and values that SQL treats in its own way.

use rand::prelude::*;

pub const VALUES: [&str; 14] = ["1", "2", "3", "2.5", "-1", "x", "X", "x y", " 2 ", "-0", "0.1", "1e1", "é%\\_", ""];

pub fn document(seed: u64, size: usize) -> String {
    let rng = &mut StdRng::seed_from_u64(seed);
    let (mut xml, mut open) = ("<!--1--><r xmlns:p='urn:p' xmlns:q='urn:p'>".to_owned(), Vec::new());
    for _ in 0..size {
        let value = VALUES.choose(rng).unwrap();
        match rng.random_range(0..24) {
            0..9 => {
                let name = ["a", "a", "b", "b", "c", "d", "p:a", "q:a"].choose(rng).unwrap();
                xml += &format!("<{name}");
                for (name, chance) in [("x", 0.5), ("a", 0.2), ("p:x", 0.1)] {
                    if rng.random_bool(chance) {
                        xml += &format!(" {name}='{}'", VALUES.choose(rng).unwrap());
                    }
                }
                xml += [" xmlns='urn:d'", " xmlns=''", " xmlns:q='urn:q'"].get(rng.random_range(0..30)).unwrap_or(&"");
                xml += ">";
                open.push(name);
            }
            9..17 => xml.extend(open.pop().map(|name| format!("</{name}>"))),
            17 => xml += &format!("<!--{value}-->"),
            18 => xml += &format!("<?a {value}?>"),
            19 => xml += &"x &lt;\n ".repeat(20),
            _ => xml += value,
        }
    }
    xml.extend(open.iter().rev().map(|name| format!("</{name}>")));
    xml + "</r>"
}
