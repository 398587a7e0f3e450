//! Values as Python's own objects, none of which is rounded.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyInt;

use super::export::exact_float;
use super::sheet::SheetColumn;
use crate::source::Storage;
use crate::table::{Date, Datum, Number, Pool};

type Object<'py> = Bound<'py, PyAny>;

/// What all the dates of a column become.
#[derive(Clone, Copy, PartialEq)]
enum DateClass {
    Day,
    Time,
    TimeInUtc,
}

/// The Python classes of the values.
pub struct Classes<'py> {
    decimal: Object<'py>,
    fraction: Object<'py>,
    date: Object<'py>,
    datetime: Object<'py>,
    utc: Object<'py>,
}

impl<'py> Classes<'py> {
    pub fn import(py: Python<'py>) -> PyResult<Classes<'py>> {
        let get = |module: &str, name: &str| py.import(module)?.getattr(name);
        Ok(Classes {
            decimal: get("decimal", "Decimal")?,
            fraction: get("fractions", "Fraction")?,
            date: get("datetime", "date")?,
            datetime: get("datetime", "datetime")?,
            utc: get("datetime", "timezone")?.getattr("utc")?,
        })
    }

    pub fn column(&self, column: &SheetColumn, pool: &Pool) -> PyResult<Vec<Object<'py>>> {
        let py = self.decimal.py();
        let storage = column.storage.as_ref();
        let has_time = |datum| matches!(datum, Datum::Date(Date(moment)) if moment.time() != jiff::civil::Time::midnight());
        let has_times = matches!(storage, Some(Storage::Timestamp { .. })) || column.data(pool).any(has_time);
        let date_class = match storage {
            Some(Storage::Timestamp { zone: Some(_), .. }) => DateClass::TimeInUtc,
            _ if has_times => DateClass::Time,
            _ => DateClass::Day,
        };
        let object = |(row, &cell): (usize, _)| {
            if row.is_multiple_of(4096) {
                py.check_signals()?;
            }
            match pool.get(cell) {
                Datum::Null => Ok(py.None().into_bound(py)),
                Datum::Text(text) => text.into_bound_py_any(py),
                Datum::Boolean(truth) => truth.into_bound_py_any(py),
                Datum::Number(number) => self.number(&number, storage),
                Datum::Date(date) => self.date(date, date_class),
            }
        };
        column.cells.iter().enumerate().map(object).collect()
    }

    fn number(&self, number: &Number, storage: Option<&Storage>) -> PyResult<Object<'py>> {
        let py = self.decimal.py();
        match (storage, number.as_integer()) {
            (Some(Storage::Float), _) if let Some(float) = exact_float(number) => float.into_bound_py_any(py),
            (Some(Storage::Decimal { .. }), _) if let Some(digits) = number.decimal() => {
                self.decimal.call1((digits,))
            }
            (_, Some(integer)) => integer.into_bound_py_any(py),
            _ => match number.decimal() {
                Some(digits) if digits.contains('.') => self.decimal.call1((digits,)),
                Some(digits) => self.integer(&digits),
                None => {
                    let ratio = number.to_big();
                    let [above, below] =
                        [ratio.numer(), ratio.denom()].map(|part| self.integer(&part.to_string()));
                    self.fraction.call1((above?, below?))
                }
            },
        }
    }

    /// An integer of any length. It goes through `Decimal`, since `int` refuses a string of some thousand
    /// digits.
    pub fn integer(&self, digits: &str) -> PyResult<Object<'py>> {
        self.decimal.py().get_type::<PyInt>().call1((self.decimal.call1((digits,))?,))
    }

    /// A date that `datetime` cannot hold, before the year 1 or with nanoseconds, becomes its text in ISO 8601.
    fn date(&self, date @ Date(moment): Date, class: DateClass) -> PyResult<Object<'py>> {
        if moment.year() < 1 || moment.nanosecond() != 0 {
            return date.to_string().into_bound_py_any(self.date.py());
        }
        if class == DateClass::Day {
            return self.date.call1((moment.year(), moment.month(), moment.day()));
        }
        let microseconds = moment.subsec_nanosecond() / 1000;
        let zone = (class == DateClass::TimeInUtc).then_some(&self.utc);
        self.datetime.call1((
            moment.year(),
            moment.month(),
            moment.day(),
            moment.hour(),
            moment.minute(),
            moment.second(),
            microseconds,
            zone,
        ))
    }
}
