//! The chunked reader against the `csv` crate, and against itself on other numbers of threads.

use super::*;
use crate::source::delimited::layout;
use crate::source::input::FileFormat;

fn random_cell(rng: &mut fastrand::Rng) -> String {
    let pieces = ["a", "é", "0", "7", "-", " ", ",", "\"", "\n", "\r\n", "1,2\n", "a longer stretch"];
    match rng.u8(..4) {
        3 => format!("{:.*}", rng.usize(..4), f64::from(rng.i32(-300..300)) / 20.0),
        0 => (rng.i64(..) >> rng.u32(20..64)).to_string(),
        _ => (0..rng.usize(..4)).map(|_| pieces[rng.usize(..pieces.len())]).collect(),
    }
}

#[test]
fn chunks_of_any_size_agree_with_a_plain_reader() {
    let options = &Options { delimiter: Some(b','), skip: Some(0), ..Options::default() };
    let budget = &Budget::default();
    for seed in 0..1500 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let width = rng.usize(1..5);
        let ending = [csv::Terminator::CRLF, csv::Terminator::Any(b'\n')][rng.usize(..2)];
        let style = if rng.bool() { csv::QuoteStyle::Always } else { csv::QuoteStyle::Necessary };
        let mut writer =
            csv::WriterBuilder::new().quote_style(style).terminator(ending).from_writer(Vec::new());
        writer.write_record(&["a", "b", "c", "d"][..width]).unwrap();
        let mut expected_lines = Vec::new();
        for _ in 0..rng.usize(..30) {
            let row: Vec<String> = (0..width).map(|_| random_cell(&mut rng)).collect();
            writer.flush().unwrap();
            if row.iter().any(|cell| !cell.trim().is_empty()) {
                expected_lines.push(writer.get_ref().split(|&byte| byte == b'\n').count());
            }
            writer.write_record(row).unwrap();
        }
        let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
        let records = csv::Reader::from_reader(text.as_bytes()).into_records();
        let expected: Vec<Vec<String>> = records
            .map(|record| record.unwrap().iter().map(|cell| cell.trim().to_owned()).collect::<Vec<_>>())
            .filter(|row| row.iter().any(|cell| !cell.is_empty()))
            .collect();

        let reading =
            Reading::of(&Request { path: "t".as_ref(), shown: "t", columns: None, options }, budget);
        let layout = layout::find(&text, FileFormat::Delimited, &reading).unwrap();
        let mut picks = pick::columns(&layout.headings, &reading).unwrap();
        picks.retain(|_| rng.u8(..4) > 0);
        let draft = delimited::read(&text, &layout, &picks, rng.usize(1..200), &reading).unwrap();
        let lines = Vec::from_iter((0..draft.rows).map(|row| draft.lines.of(row)));
        assert_eq!(lines, expected_lines, "{seed}");
        for column in draft.columns {
            let cells =
                column.parts.iter().flat_map(|part| (0..part.codes.len()).map(|row| part.spelling(row)));
            assert!(cells.eq(expected.iter().map(|row| row[column.pick.position].clone())), "seed {seed}");
        }
    }
}

#[test]
fn codes_do_not_depend_on_the_threads() {
    let line = |n: usize| {
        format!("key{},{}.5,{},{}\n", n % 30_000, n % 700, n * 7919, if n == 69_000 { "x" } else { "1" })
    };
    let sample = csv(format!("a,b,c,d\n{}", (0..90_000).map(line).collect::<String>()));
    let [one, three] = [1, 3].map(|threads| {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        threads.install(|| sample.loaded())
    });
    assert!(one.table.columns == three.table.columns);
    let keys = &one.table.columns[0];
    assert!(keys[..30_000] == keys[60_000..] && keys[..30_000].is_sorted_by(|a, b| a < b));
    assert_eq!(three.columns[3].evidence.as_deref(), Some(r#"t.csv:69002 holds "x""#));
}

#[test]
fn a_streamed_file_gives_what_its_whole_text_does() {
    let options = &Options::default();
    let budget = &Budget::default();
    for (seed, start, ending) in [(1, "", "\n"), (2, "\u{FEFF}a title\r\n\r\n", "\r\n")] {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut text = format!("{start}a,b,c{ending}");
        while text.len() < 3 * crate::tuning::Threshold::BlockBytes.get() {
            let [a, b] = [(); 2].map(|()| random_cell(&mut rng).replace('"', "\"\""));
            text += &format!("\"{a}\",{},\"{b}\"{ending}", "é".repeat(rng.usize(..200)));
        }
        let sample = csv(text.trim_end());
        let path = &sample.folder.path().join("t.csv");
        let text = text.trim_start_matches('\u{FEFF}');
        let reading = Reading::of(&Request { path, shown: "t", columns: None, options }, budget);
        let layout = layout::find(text, FileFormat::Delimited, &reading).unwrap();
        let picks = pick::columns(&layout.headings, &reading).unwrap();
        let cells = |draft: &typing::Draft| {
            let parts = draft.columns.iter().flat_map(|column| &column.parts);
            let cells = parts.flat_map(|part| (0..part.codes.len()).map(|row| part.spelling(row)));
            (Vec::from_iter(cells), Vec::from_iter((0..draft.rows).map(|row| draft.lines.of(row))))
        };
        let whole = cells(&delimited::read(text, &layout, &picks, text.len(), &reading).unwrap());
        let fingerprint = input::Backing::Disk(path.clone()).read("t", budget).unwrap().fingerprint;
        for threads in [1, 2, 9] {
            let streamed = delimited::stream(path, threads, &reading).unwrap().expect("nothing is unusual");
            assert!(cells(&streamed.draft) == whole && streamed.fingerprint == fingerprint, "{threads}");
        }
    }
}

#[test]
fn what_lies_beyond_the_first_blocks_still_counts() {
    let rows = "a,b\n".to_owned() + &format!("1,{}\n", "x".repeat(1000)).repeat(3000);
    csv(format!("{rows}2\n")).refused(&["t.csv:3002", "1 cell"]);
    assert!(csv([rows.as_bytes(), b"2,caf\xE9\n"].concat()).loaded().notes[0].contains("Windows-1252"));
    let long_cell = format!("2,\"{}\"\n", "a line\n".repeat(140_000));
    assert_eq!(csv(format!("{rows}{long_cell}{long_cell}3,y\n")).loaded().table.len, 3003);
}

#[test]
fn words_of_a_large_dictionary_keep_their_rows() {
    let mut rng = fastrand::Rng::with_seed(1);
    let word = |_| format!("w{}{}", rng.u32(..15_000), " of some length".repeat(rng.usize(..2)));
    let words = Vec::from_iter((0..60_000).map(word));
    let pool = Pool::default();
    let loaded = csv(format!("a\n{}", words.join("\n"))).load(&pool).unwrap();
    assert!(rows(&loaded.table, &pool).into_iter().eq(words.iter().map(|word| format!("{word:?}"))));
}
