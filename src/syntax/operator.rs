//! Arithmetic operators, comparisons and aggregate functions.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    #[inline]
    pub fn accepts(self, order: std::cmp::Ordering) -> bool {
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::Unequal => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::AtMost => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::AtLeast => order.is_ge(),
        }
    }

    /// Whether the comparison needs an order on its operands, and not only equality.
    pub fn orders(self) -> bool {
        !matches!(self, Comparison::Equal | Comparison::Unequal)
    }

    /// The comparison that is true where this one is false.
    pub fn negated(self) -> Comparison {
        match self {
            Comparison::Equal => Comparison::Unequal,
            Comparison::Unequal => Comparison::Equal,
            Comparison::Less => Comparison::AtLeast,
            Comparison::AtMost => Comparison::Greater,
            Comparison::Greater => Comparison::AtMost,
            Comparison::AtLeast => Comparison::Less,
        }
    }

    /// The same comparison with its sides exchanged.
    pub fn mirrored(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::AtMost => Comparison::AtLeast,
            Comparison::Greater => Comparison::Less,
            Comparison::AtLeast => Comparison::AtMost,
            symmetric => symmetric,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "sql"), allow(dead_code))]
pub enum Aggregate {
    Count,
    Sum,
    Avg,
    Min,
    Max,
    /// The one value of an SQL subquery, or null. It is an error if some repair gives two.
    Sole,
    /// The one value of a selected column that is no key of its group. It is an error if some repair gives
    /// two.
    Bare,
}

impl Aggregate {
    const NAMED: [(&str, Aggregate); 5] = [
        ("count", Aggregate::Count),
        ("sum", Aggregate::Sum),
        ("avg", Aggregate::Avg),
        ("min", Aggregate::Min),
        ("max", Aggregate::Max),
    ];

    pub fn named(name: &str) -> Option<Aggregate> {
        let found = Aggregate::NAMED.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|&(_, aggregate)| aggregate)
    }

    pub fn name(self) -> &'static str {
        Aggregate::NAMED.iter().find(|(_, aggregate)| *aggregate == self).map_or("only", |(name, _)| name)
    }

    /// Whether the aggregate computes nothing, and only checks that there is one value.
    pub fn is_check(self) -> bool {
        matches!(self, Aggregate::Sole | Aggregate::Bare)
    }

    /// Whether the result depends on how often a value occurs.
    pub fn counts(self) -> bool {
        matches!(self, Aggregate::Count | Aggregate::Sum | Aggregate::Avg)
    }

    /// Whether the aggregate has a value, 0, where there are no rows.
    pub fn is_total(self) -> bool {
        matches!(self, Aggregate::Count | Aggregate::Sum)
    }
}
