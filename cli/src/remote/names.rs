//! The names under which files are stored.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::slice;

use anyhow::{Context, Result, bail};

use crate::input::{Input, Inputs};

/// Each input with its name: `prefix`, and then its file's name or its path below the folder that was given.
///
/// Two inputs with one name fail the whole list, as one would silently replace the other.
pub fn name_inputs(words: &[PathBuf], prefix: &str) -> Result<Vec<Result<(String, Input)>>> {
    let mut named = Vec::new();
    for word in words {
        let name = |input: Result<Input>| input.and_then(|input| Ok((prefix.to_owned() + &name(&input, word)?, input)));
        named.extend(Inputs::new(slice::from_ref(word)).list.into_iter().map(name));
    }
    let mut taken = HashMap::new();
    for (name, input) in named.iter().flatten() {
        if let Some(other) = taken.insert(name, input) {
            bail!("{other} and {input} would both be named {name:?}; give a folder that holds them both");
        }
    }
    Ok(named)
}

fn name(input: &Input, word: &Path) -> Result<String> {
    let Input::File(path, _) = input else { bail!("standard input has no name; use `xpaccel put --name NAME`") };
    let below = path.strip_prefix(word).ok().filter(|below| !below.as_os_str().is_empty());
    let parts = below.or(path.file_name().map(Path::new)).unwrap_or(path).iter().map(|part| part.to_str());
    let parts: Option<Vec<&str>> = parts.collect();
    Ok(parts.with_context(|| format!("{input}: the name is not UTF-8; use `xpaccel put --name NAME`"))?.join("/"))
}

/// An INPUT word as the name of a stored document.
pub fn stored_name(word: &Path) -> Result<&str> {
    match word.to_str() {
        Some("-") => bail!("with --server, name a stored document; `xpaccel list` shows them"),
        name => name.with_context(|| format!("{word:?} is not UTF-8, as every stored name is")),
    }
}

/// A prefix with no documents is an error, as an empty folder is. `found` is the server's count, once it is known.
pub fn check_prefix(prefix: Option<&str>, found: Option<u64>) -> Result<()> {
    if let (Some(prefix), Some(0)) = (prefix, found) {
        bail!(
            "no stored document's name starts with {prefix:?}; `xpaccel list` shows them, and `xpaccel put` adds one"
        );
    }
    Ok(())
}
