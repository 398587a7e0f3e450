//! A repair of cells leaves each row its key and its parent. The right values are known by construction.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::naive::list;
use crate::trials::{Trial, for_trials};

type Row = Vec<Option<i64>>;

type Tables = BTreeMap<String, Vec<Row>>;

/// Calls `check` with the rows of each relation after the edits, for each tuning. Each relation has the columns
/// `c0`, `c1` and so on.
fn check_mended(trial: &Trial, rules: &str, given: &[(&str, &[Row])], check: impl Fn(&Tables) + Sync) {
    let mut program = String::new();
    // For each line of the program that has a fact, the number of its row in its relation.
    let mut places = Vec::new();
    for (name, rows) in given {
        for (at, row) in rows.iter().enumerate() {
            let cells = row.iter().map(|cell| cell.map_or("null".into(), |number| number.to_string()));
            program += &format!("{name}({}).\n", list(cells, ", "));
            places.push(at);
        }
    }
    for (name, rows) in given {
        let columns = (0..rows[0].len()).map(|at| format!("c{at}: number"));
        program += &format!("relation {name}({}).\n", list(columns, ", "));
    }
    trial.load(&(program + rules)).each(|session| {
        let repair = session.repair_cells().unwrap();
        assert!(repair.delete.is_empty(), "{repair:?}");
        let mut tables: Tables = given.iter().map(|(name, rows)| (name.to_string(), rows.to_vec())).collect();
        for edit in &repair.edit {
            let row = &mut tables.get_mut(edit.fact().relation()).unwrap()[places[edit.source().1 - 1]];
            row[edit.column()[1..].parse::<usize>().unwrap()] = edit.to().to_string().parse().ok();
        }
        check(&tables);
    });
}

pub(super) fn check_bookings(trial: &Trial) {
    let mut rng = Rng::with_seed(trial.seed);
    let booking = |id: i64| {
        let room = rng.i64(0..3);
        let start = rng.i64(0..12);
        [id, room, start, start + rng.i64(1..4), rng.i64(0..6)].map(Some).to_vec()
    };
    let given = Vec::from_iter((0..12).map(booking));
    let rules = format!(
        "key B(c0). B(i, r, a, b, _), B(j, r, c, d, _), i {} j, a < d, c < b -> false. {}",
        rng.choice(["<", "!=", ">"]).unwrap(),
        // An FD that moves a guest to another room makes new overlaps.
        rng.choice(["", "fd B: c4 -> c1."]).unwrap()
    );
    check_mended(trial, &rules, &[("B", &given)], |tables| {
        let rows = &tables["B"];
        assert!(rows.iter().zip(&given).all(|(now, was)| now[0] == was[0]), "{rules}\n{given:?}\n{rows:?}");
        let complete = Vec::from_iter(rows.iter().filter(|row| row[1..4].iter().all(Option::is_some)));
        for (at, a) in complete.iter().enumerate() {
            let overlaps = |b: &&Row| a[1] == b[1] && a[2] < b[3] && b[2] < a[3];
            assert!(!complete[..at].iter().any(overlaps), "{rules}\n{given:?}\n{rows:?}");
        }
    });
}

#[test]
fn overlaps_go_and_ids_stay() {
    for_trials(100, check_bookings);
}

#[test]
fn each_reference_leads_to_what_its_parent_has_become() {
    for_trials(100, |trial| {
        let mut rng = Rng::with_seed(trial.seed);
        let mut client = |id: i64| {
            let town = Some(rng.i64(0..3)).filter(|&town| town > 0);
            vec![Some(id), Some(rng.i64(0..4)), town]
        };
        let clients = Vec::from_iter((0..8).map(&mut client));
        let orders = Vec::from_iter((0..10).map(|number| vec![Some(rng.i64(0..8)), Some(number)]));
        let line = |item: i64| [rng.choice(&orders).unwrap().clone(), vec![Some(item)]].concat();
        let lines = Vec::from_iter((0..10).map(line));
        let mut rules = vec!["key Client(c1).", "foreign key Order(c0) -> Client(c0)."];
        rules.push("foreign key Line(c0, c1) -> Order(c0, c1).");
        let optional = [
            "key Client(c0).",
            "key Order(c0, c1).",
            "key Line(c0, c1, c2).",
            "not null Order(c0).",
            "foreign key Line(c0) -> Client(c0).",
            "prefer Client by c0 desc.",
        ];
        rules.extend(optional.into_iter().filter(|_| rng.bool()));
        rng.shuffle(&mut rules);
        let mut given = [("Client", &clients[..]), ("Order", &orders), ("Line", &lines)];
        rng.shuffle(&mut given);

        check_mended(trial, &rules.join(" "), &given, |tables| {
            let survivor = |id: Option<i64>| tables["Client"][id.unwrap() as usize][0];
            for (name, rows) in [("Order", &orders), ("Line", &lines)] {
                for (was, now) in rows.iter().zip(&tables[name]) {
                    let follows = now[0].is_some() && now[0] == survivor(was[0]) && now[1..] == was[1..];
                    assert!(follows, "{rules:?}\n{given:?}\n{tables:?}");
                }
            }
        });
    });
}
