//! A set of columns of one relation, as the bits of a word.

/// Sets are ordered by their last columns, so a subset comes before its supersets.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ColumnSet(u64);

impl ColumnSet {
    /// A set holds only columns below this one.
    pub const CAPACITY: usize = u64::BITS as usize;

    /// The columns whose flag is set.
    #[inline]
    pub fn of_flags(flags: impl Iterator<Item = bool>) -> ColumnSet {
        ColumnSet(flags.zip(0..).map(|(flag, column)| u64::from(flag) << column).sum())
    }

    /// In ascending order.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let end = ColumnSet::CAPACITY - self.0.leading_zeros() as usize;
        (0..end).filter(move |column| self.0 >> column & 1 == 1)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn meets(self, other: ColumnSet) -> bool {
        self.0 & other.0 != 0
    }

    pub fn includes(self, other: ColumnSet) -> bool {
        other.without(self).is_empty()
    }

    pub fn with(self, other: ColumnSet) -> ColumnSet {
        ColumnSet(self.0 | other.0)
    }

    pub fn without(self, other: ColumnSet) -> ColumnSet {
        ColumnSet(self.0 & !other.0)
    }

    pub fn among(self, other: ColumnSet) -> ColumnSet {
        ColumnSet(self.0 & other.0)
    }
}

impl FromIterator<usize> for ColumnSet {
    fn from_iter<I: IntoIterator<Item = usize>>(columns: I) -> ColumnSet {
        ColumnSet(columns.into_iter().fold(0, |bits, column| bits | 1 << column))
    }
}
