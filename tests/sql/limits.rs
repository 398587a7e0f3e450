//! The note that a `limit` is in doubt, against the rows that SQLite puts first in each repair.

use std::collections::HashSet;

use certalog::Session;

use crate::generate::{Generator, program, spellings};
use crate::oracle::{each_repair, expected};
use crate::trials::{assert_more_than, for_trials};
use crate::{ask, session};

/// How many rows the note says may be inside the limit, if there is one.
fn noted(session: &mut Session, sql: &str) -> Option<usize> {
    ask(session, sql);
    let notes = session.take_notes();
    let rest = notes.iter().find_map(|note| note.strip_prefix("the `limit` is in doubt: up to "))?;
    rest.split(' ').next()?.parse().ok()
}

#[test]
fn no_row_that_some_repair_puts_inside_goes_uncounted() {
    let mut in_doubt = 0;
    let mut settled = 0;
    for_trials(40, |trial| {
        let mut generator = Generator::new(trial.seed);
        let tables = generator.tables();
        let mut clean = session(&program(&tables));
        let keyed = program(&tables) + "key r(a).";
        let repairs = each_repair(&session(&keyed), &tables, usize::MAX).unwrap();
        let mut sessions = trial.load(&keyed);
        // Each query comes with how many of its columns identify a row. The last key breaks every tie.
        let queries = [
            ("select distinct a, b from r order by b«¦», a", 2),
            ("select s, count(*) from r group by s order by 2«¦», 1", 1),
            ("select s, «sum¦total»(b) from r group by s order by 2«¦», 1", 1),
            ("select s from r group by s order by «sum¦total»(a + b)«¦», 1", 1),
        ];
        for (sql, plain) in queries {
            let direction = generator.pick(&["", " desc"]);
            let limit = generator.rng.usize(1..4);
            let sql = format!("{} limit {limit}", sql.replace("«¦»", direction));
            let first = repairs.iter().flat_map(|repair| expected(repair, &sql));
            let inside: HashSet<_> = first.map(|row| row[..plain].to_vec()).collect();
            let ours = &spellings(&sql)[0];
            let mut is_noted = false;
            sessions.each_mut(|session| {
                let most = noted(session, ours);
                assert!(inside.len() <= most.unwrap_or(limit), "{most:?}\n{keyed}{ours}");
                is_noted |= most.is_some();
            });
            assert_eq!(noted(&mut clean, ours), None, "{}{ours}", program(&tables));
            in_doubt += usize::from(inside.len() > limit);
            settled += usize::from(!is_noted && repairs.len() > 1);
        }
    });
    assert_more_than(20, in_doubt, "limits are in doubt");
    assert_more_than(20, settled, "limits are settled");
}

#[test]
fn a_limit_is_in_doubt_only_where_the_ranges_cross_it() {
    let mut sales = session(
        r#"relation s(id, who, amount). key s(id).
        s(1, "Ada", 10). s(2, "Bo", 5). s(2, "Bo", 50). s(3, "Cy", 1). s(3, "Cy", 2). s(4, "Di", 2)."#,
    );
    let totals = "select who, sum(amount) from s group by 1 order by 2 desc";
    assert_eq!(noted(&mut sales, &format!("{totals} limit 1")), Some(2));
    assert_eq!(noted(&mut sales, &format!("{totals} limit 2")), None);
    assert_eq!(noted(&mut sales, &format!("{totals} limit 1 offset 1")), Some(2));
    // At best, Cy ties with Di.
    assert_eq!(noted(&mut sales, &format!("{totals} limit 3")), None);
    assert_eq!(noted(&mut sales, "select who, amount from s order by amount desc limit 1"), Some(2));
    assert_eq!(noted(&mut sales, "select who, amount from s order by amount desc limit 9"), None);
}
