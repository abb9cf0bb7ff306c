//! Prints, as JSON, the PostgreSQL text of each expression with and without context pruning.

use anyhow::Result;
use xpaccel_index::sql::{Dialect, Table};

fn main() -> Result<()> {
    let pruning = Table::new("accel", Dialect::Postgres)?;
    let tables = [pruning.clone(), pruning.without_pruning()];
    let mut texts = Vec::new();
    for word in std::env::args().skip(1) {
        let xpath = word.parse()?;
        texts.push(tables.each_ref().map(|table| table.translate(&xpath, &Default::default()).ok()));
    }
    println!("{}", serde_json::to_string(&texts)?);
    Ok(())
}
