//! How a frame kept the values of a column, where their type has several ways. Results give them back that way.

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub enum Storage {
    Float,
    Decimal {
        places: u8,
    },
    /// A count of units, each of `unit` nanoseconds.
    Timestamp {
        unit: i64,
        zone: Option<String>,
    },
}

impl Storage {
    /// The time zone of timestamps, unless it is UTC.
    pub(super) fn local_zone(&self) -> Option<&str> {
        let Storage::Timestamp { zone, .. } = self else { return None };
        zone.as_deref().filter(|zone| !["UTC", "Etc/UTC", "+00:00"].contains(zone))
    }
}
