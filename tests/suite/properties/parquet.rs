//! A Parquet file must give the same whether its values become codes directly or are printed first, however it
//! was written.

use fastrand::Rng;
use parquet::column::writer::ColumnWriter;
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::cells::{COLUMNS, OPTIONS, compare_without};
use crate::run::Folder;
use crate::trials::{Trial, assert_more_than, for_trials, with_context};

const TYPES: [&str; 15] = [
    "int32 $",
    "int32 $ (uint_32)",
    "int32 $ (date)",
    "int64 $",
    "int64 $ (decimal(18, 0))",
    "int64 $ (decimal(18, 1))",
    "int64 $ (decimal(18, 2))",
    "int64 $ (decimal(18, 3))",
    "int64 $ (timestamp(millis, true))",
    "fixed_len_byte_array(16) $ (decimal(38, 2))",
    "fixed_len_byte_array(16) $ (decimal(38, 20))",
    "double $",
    "float $",
    "boolean $",
    "binary $ (utf8)",
];

fn write(column: &mut ColumnWriter, levels: &[i16], rng: &mut Rng) {
    let integers =
        [0, 150, 15, 1700, -25, 17, 19_783, 86_400_000, -86_400_000, i64::from(i32::MAX) + 9, 1 << 56];
    let floats = [0.0, 1.5, 17.0, -0.25, 0.1 + 0.2, 0.07, -0.0, 1e17, 1.005, f64::NAN, f64::INFINITY];
    let words =
        ["1.5", "1.50", "17", " 17.00", "", "NA", "2024-03-01", "2024-03-02", "e\u{301}", "\u{e9}", r"\x00"];
    let usual = rng.usize(2..=11);
    let picks = Vec::from_iter(levels.iter().filter(|&&level| level > 0).map(|_| rng.usize(..usual)));
    macro_rules! put {
        ($writer:ident, $value:expr) => {
            $writer.write_batch(&Vec::from_iter(picks.iter().copied().map($value)), Some(levels), None)
        };
    }
    match column {
        ColumnWriter::Int32ColumnWriter(writer) => put!(writer, |at| integers[at] as i32),
        ColumnWriter::Int64ColumnWriter(writer) => put!(writer, |at| integers[at]),
        ColumnWriter::DoubleColumnWriter(writer) => put!(writer, |at| floats[at]),
        ColumnWriter::FloatColumnWriter(writer) => put!(writer, |at| floats[at] as f32),
        ColumnWriter::BoolColumnWriter(writer) => put!(writer, |at| at % 2 == 0),
        ColumnWriter::ByteArrayColumnWriter(writer) => put!(writer, |at| words[at].into()),
        ColumnWriter::FixedLenByteArrayColumnWriter(writer) => {
            put!(writer, |at| i128::from(integers[at]).to_be_bytes().to_vec().into())
        }
        ColumnWriter::Int96ColumnWriter(_) => unreachable!("it is not among the types"),
    }
    .unwrap();
}

/// A schema and a file that has it. The dictionaries may be absent, or so small that the writer gives them up.
fn file(rng: &mut Rng) -> (String, Vec<u8>) {
    let is_optional = [rng.bool(), rng.bool()];
    let [a, b] = [0, 1].map(|at| {
        let repetition = if is_optional[at] { "optional" } else { "required" };
        format!("{repetition} {};", TYPES[rng.usize(..TYPES.len())].replace('$', ["a", "b"][at]))
    });
    let schema = format!("message m {{ {a} {b} }}");
    let properties = WriterProperties::builder()
        .set_writer_version([WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0][rng.usize(..2)])
        .set_dictionary_enabled(rng.u8(..4) > 0)
        .set_dictionary_page_size_limit([16, 1 << 20][rng.usize(..2)])
        .set_data_page_row_count_limit(3)
        .set_write_batch_size(3);
    let parsed = parse_message_type(&schema).unwrap().into();
    let mut writer = SerializedFileWriter::new(Vec::new(), parsed, properties.build().into()).unwrap();
    for _ in 0..rng.usize(1..4) {
        let mut group = writer.next_row_group().unwrap();
        let rows = rng.usize(..12);
        for is_optional in is_optional {
            let levels = Vec::from_iter((0..rows).map(|_| i16::from(!is_optional || rng.u8(..5) > 0)));
            let mut column = group.next_column().unwrap().unwrap();
            write(column.untyped(), &levels, rng);
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    (schema, writer.into_inner().unwrap())
}

/// Checks one random Parquet file, and returns whether it could be loaded.
pub(super) fn check_reading_as_codes(trial: &Trial) -> bool {
    let mut rng = Rng::with_seed(trial.seed);
    let (schema, bytes) = file(&mut rng);
    let columns = rng.choice(COLUMNS).unwrap();
    let options = rng.choice(OPTIONS).unwrap();
    let program = format!("relation T{columns} from \"t.parquet\"{options}. key T(a). key T(b).");
    let folder = Folder::with_program(&program).with("t.parquet", bytes);
    with_context(|| format!("{schema}\n{program}"), || compare_without("parquet-codes", trial, &folder))
}

#[test]
fn codes_give_what_printed_values_do() {
    let mut loaded = 0;
    for_trials(100, |trial| loaded += usize::from(check_reading_as_codes(trial)));
    assert_more_than(33, loaded, "files load");
}
