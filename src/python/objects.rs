//! Values as Python's own objects, none of which is rounded.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyInt;

use super::export::exact_float;
use super::sheet::SheetColumn;
use crate::source::Storage;
use crate::table::{Date, Datum, Number, Pool};

type Object<'py> = Bound<'py, PyAny>;

/// The classes of the values.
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
        let (py, storage) = (self.decimal.py(), column.storage.as_ref());
        let has_time =
            |datum| matches!(datum, Datum::Date(Date(it)) if it.time() != jiff::civil::Time::midnight());
        let has_times = matches!(storage, Some(Storage::Timestamp { .. })) || column.data(pool).any(has_time);
        let has_zone = matches!(storage, Some(Storage::Timestamp { zone: Some(_), .. }));
        let object = |(row, &cell): (usize, _)| {
            if row.is_multiple_of(4096) {
                py.check_signals()?;
            }
            match pool.get(cell) {
                Datum::Null => Ok(py.None().into_bound(py)),
                Datum::Text(text) => text.into_bound_py_any(py),
                Datum::Boolean(truth) => truth.into_bound_py_any(py),
                Datum::Number(number) => self.number(&number, storage),
                Datum::Date(date) => self.date(date, has_times, has_zone),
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
                        [ratio.numer(), ratio.denom()].map(|it| self.integer(&it.to_string()));
                    self.fraction.call1((above?, below?))
                }
            },
        }
    }

    /// `int` itself refuses a string of some thousand digits.
    pub fn integer(&self, digits: &str) -> PyResult<Object<'py>> {
        self.decimal.py().get_type::<PyInt>().call1((self.decimal.call1((digits,))?,))
    }

    /// One that `datetime` cannot hold, before the year 1 or with nanoseconds, is its text in ISO 8601.
    fn date(&self, date @ Date(it): Date, has_time: bool, has_zone: bool) -> PyResult<Object<'py>> {
        let (year, month, day, microseconds) =
            (it.year(), it.month(), it.day(), it.subsec_nanosecond() / 1000);
        if year < 1 || it.nanosecond() != 0 {
            date.to_string().into_bound_py_any(self.date.py())
        } else if has_time {
            let zone = has_zone.then_some(&self.utc);
            self.datetime.call1((year, month, day, it.hour(), it.minute(), it.second(), microseconds, zone))
        } else {
            self.date.call1((year, month, day))
        }
    }
}
