//! The library at work on the sample files: `cargo run --example library`.

#![allow(clippy::print_stdout)]

use certalog::Session;

fn main() -> certalog::Result<()> {
    let mut session = Session::new();
    session.load_file(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/customers/customers.cqa"))?;
    println!("{} violations, {} repairs", session.check()?.len(), session.count_repairs()?);

    let answer = session.possible("Customer(name: name, city: city)")?;
    for (at, row) in answer.rows().enumerate() {
        let how = if answer.is_certain(at) { "lives" } else { "may live" };
        println!("{} {how} in {}", row[0], row[1]);
    }

    let why = session.explain(r#"Customer(name: "Cleo", city: "Lens")"#)?;
    for violation in &why.violations {
        println!("Cleo's city is in doubt because of {}: {:?}", violation.constraint, violation.sides);
    }

    session.load("prefer Customer by updated desc.")?;
    println!("If the newest row wins: {:?}", session.query(r#"Customer(name: "Cleo", city: city)"#)?);

    let mut bare = Session::new();
    bare.load_file(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/deliveries/deliveries.csv"))?;
    bare.load(&bare.suggest()?.to_string())?;
    println!("{} of the deliveries are suspect", bare.summary()?.suspect_rows);
    for edit in bare.repair_cells()?.edit {
        println!("line {}: {} {} becomes {}", edit.source().1, edit.column(), edit.from(), edit.to());
    }
    Ok(())
}
