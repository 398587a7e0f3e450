//! Cells that only a declared column reads as numbers or dates.

use super::*;

fn column(kind: &str, cells: &str) -> Sample {
    csv(format!("a\n{cells}")).with("delimiter", "|").declare(&format!("a:{kind}"))
}

#[test]
fn amounts_as_accounts_show_them() {
    let amounts = column("number", "$1,200.50\n($3.50)\n2-\n7 USD\nn/a\n#N/A\nNone\nnan");
    assert_eq!(amounts.table(), "a:number | 1200.5 | -3.5 | -2 | 7 | null | null | null | null");
    assert_eq!(column("number", "1.200,50 €\n3,5-").table(), "a:number | 1200.5 | -3.5");
    assert_eq!(column("number", "$1,200").table(), "a:number | 1200");
    column("number", "1,200 €").refused(&["decimal ="]);
    assert_eq!(column("number", "5%\n7").noted(&["t.csv:2", "hundredths"]).table(), "a:number | 0.05 | 7");
    column("number", "$5\n5\n€5").refused(&["t.csv:4", "not in the unit of \"$5\""]);
    column("number", "5%\n$5").refused(&["t.csv:3", "unit"]);
}

#[test]
fn zones_serials_and_short_years() {
    for cell in [
        "2024-03-25 23:30:00 -0400",
        "2024-03-26 03:30:00 UTC",
        "2024-03-26 03:30:00 +0000 UTC",
        "26/03/2024 05:30 GMT+2",
        "45377.1458333",
    ] {
        assert_eq!(column("date", cell).table(), r#"a:date | "2024-03-26T03:30:00""#, "{cell}");
    }
    for cell in ["2024-03-25 23:30:00 CST", "2024-03-25T23:30Z -0400", "2024-03-25 UTC"] {
        column("date", cell).refused(&["t.csv:2", "not a date"]);
    }
    column("date", "45377\nNaT").noted(&["\"45377\"", "2024-03-26", "Excel"]);
    column("date", "1711411200000").refused(&["epoch_ms"]);
    assert_eq!(
        column("date", "1711411200000").with("date_format", "epoch_ms").table(),
        r#"a:date | "2024-03-26""#
    );
    let short = || column("date", "1/2/68\n1/2/29").with("date_format", "%d/%m/%y");
    assert_eq!(short().noted(&["1969 to 2068", "pivot"]).table(), r#"a:date | "2068-02-01" | "2029-02-01""#);
    assert_eq!(short().with("pivot", "1930").table(), r#"a:date | "1968-02-01" | "2029-02-01""#);
}

#[test]
fn an_error_counts_the_cells_like_it() {
    column("number", "1\n?\n2\n?\n?").refused(&["t.csv:3", "3 cells of the column hold it"]);
    column("number", "1\nx\ny").refused(&["t.csv:3", "2 cells of the column are not"]);
}

#[test]
fn an_undeclared_column_stays_text_and_says_why() {
    let hint = |cells: &str| {
        let column = csv(format!("a\n{cells}")).loaded().columns.remove(0);
        assert_eq!(column.kind, Some(Type::Text));
        column.hint
    };
    assert!(hint("1\nn/a").unwrap().contains("t.csv:3"));
    assert!(hint("$5\n$7").unwrap().contains("a: number"));
    assert!(hint("2024-03-26 03:30:00 UTC").unwrap().contains("a: date"));
    for cells in ["None\nnull", "$5\nfree", "007\nn/a", "555 123 456"] {
        assert_eq!(hint(cells), None, "{cells}");
    }
}
