//! Relations that look like exports of one thing. Rules cannot see the conflicts between those until they are one
//! relation.

use foldhash::HashSet;

use super::names;
use super::profile::Profile;
use crate::program::RelId;
use crate::table::{Type, Value};

/// Relations that differ in some columns must have at least this many in common. Many share an id and a name.
const LEAST_COMMON: usize = 3;
/// Two columns of unique texts are the same column if one in so many of the smaller one's texts is in both.
const OVERLAP: usize = 10;

/// A relation of a union.
pub struct Member {
    pub relation: RelId,
    /// Its columns that the union's first member has too, each with its position there.
    pub common: Vec<(usize, usize)>,
}

/// Each union has several members.
pub fn find<'a>(profiles: impl Iterator<Item = &'a Profile<'a>>) -> Vec<Vec<Member>> {
    let mut unions: Vec<(&Profile, Vec<Member>)> = Vec::new();
    for profile in profiles {
        let relation = profile.id;
        match unions.iter_mut().find_map(|(first, members)| Some((common_columns(profile, first)?, members)))
        {
            Some((common, members)) => members.push(Member { relation, common }),
            None => {
                let common = (0..profile.columns.len()).map(|at| (at, at)).collect();
                unions.push((profile, vec![Member { relation, common }]));
            }
        }
    }
    unions.into_iter().map(|(_, members)| members).filter(|members| members.len() > 1).collect()
}

/// The columns of `own` that `first` has too, by their names or else by their values, if they are at least two
/// thirds of the columns of each.
fn common_columns(own: &Profile, first: &Profile) -> Option<Vec<(usize, usize)>> {
    let width = own.columns.len().max(first.columns.len());
    let letters = |profile: &Profile| {
        Vec::from_iter(profile.relation.columns.iter().map(|column| names::letters(&column.name)))
    };
    let (own_names, first_names) = (letters(own), letters(first));
    let mut common = Vec::new();
    let add_pairs = |common: &mut Vec<(usize, usize)>, is_same: &dyn Fn(usize, usize) -> bool| {
        let mut free = Vec::from_iter(0..first.columns.len());
        free.retain(|at| !common.iter().any(|(_, taken)| taken == at));
        for at in 0..own.columns.len() {
            if !common.iter().any(|&(taken, _)| taken == at)
                && let Some(found) = free.iter().position(|&other| is_same(at, other))
            {
                common.push((at, free.remove(found)));
            }
        }
    };
    add_pairs(&mut common, &|at, other| own.relation.columns[at].name == first.relation.columns[other].name);
    add_pairs(&mut common, &|at, other| own_names[at] == first_names[other]);
    if 2 * common.len() < width {
        return None;
    }
    let is_same_by_name = common.len() == width;
    add_pairs(&mut common, &|at, other| do_texts_overlap(own, at, first, other));
    (is_same_by_name || (common.len() >= LEAST_COMMON && 3 * common.len() >= 2 * width)).then_some(common)
}

fn do_texts_overlap(one: &Profile, at: usize, other: &Profile, other_at: usize) -> bool {
    let columns = [&one.columns[at], &other.columns[other_at]];
    if !columns.iter().all(|column| column.kind == Some(Type::Text) && column.is_nearly_unique()) {
        return false;
    }
    let [texts, other_texts] = columns.map(|column| &column.partition.keys.columns[0]);
    let texts = HashSet::<Value>::from_iter(texts.iter().copied().filter(|value| !value.is_null()));
    let shared = other_texts.iter().filter(|value| texts.contains(value)).count();
    shared > 1 && OVERLAP * shared >= columns[0].distinct.min(columns[1].distinct)
}
