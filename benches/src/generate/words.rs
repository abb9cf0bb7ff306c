//! The vocabulary. Nothing in it needs escaping.

pub const CITIES: &[&str] = &[
    "Accra",
    "Bergen",
    "Cusco",
    "Dallas",
    "Evora",
    "Fukuoka",
    "Graz",
    "Hobart",
    "Izmir",
    "Jaipur",
    "Kraków",
    "Lyon",
    "Malmö",
    "Nairobi",
    "Oaxaca",
    "Perth",
    "Quito",
    "Riga",
    "São Paulo",
    "Tartu",
];
pub const COUNTRIES: &[&str] =
    &["Australia", "Brazil", "Canada", "Estonia", "France", "Ghana", "India", "Japan", "Peru", "United States"];

const COMMON: &str = "the of and with in for from very old new fine rare small large boxed signed worn bright dark \
    plain carved painted woven glass brass silver oak linen paper stone clock lamp chair table mirror vase map letter \
    coin ring watch camera radio violin bicycle kettle blanket basket bought found kept mended polished shipped works \
    shows comes needs belongs winter harbour attic market garden workshop voyage gold passion dangerous eros";
const SYLLABLES: &[&str] =
    &["ba", "cor", "den", "fi", "gal", "hu", "jen", "kit", "lo", "mar", "nel", "pra", "quin", "sta", "tum", "vey"];

/// English words, then some thousands of made-up ones.
pub fn vocabulary() -> Vec<String> {
    let extend = |stems: &[String]| -> Vec<String> {
        stems.iter().flat_map(|stem| SYLLABLES.iter().map(move |end| format!("{stem}{end}"))).collect()
    };
    let short = extend(&extend(&[String::new()]));
    let long = extend(&short);
    COMMON.split(' ').map(str::to_owned).chain(short).chain(long).collect()
}
