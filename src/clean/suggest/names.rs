//! What the names of columns hint at. Small integers fit into any range of ids, so values alone cannot tell.

/// Last words that say only that a column identifies something.
const GENERIC: &str = "id key code no nr num number ref pk fk index uuid guid";
const IDENTIFYING: &str = "sku isbn ean iban ssn email mail login username";
const QUANTITIES: &str = "qty quantity count amount size total price cost age year days score rank weight";
/// Last words that name where a row comes from.
const SOURCES: &str = "source src datasource feed website reporter file";
/// Ordinary words that happen to end in `id` or `key`, as `custid` and `custkey` do.
const ORDINARY: &str = "paid unpaid prepaid valid invalid bid grid void fluid liquid acid hybrid turkey";

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// The letters and digits of a name, in lower case. They are the same for `E-mail`, `e.mail` and `Email`.
pub fn letters(name: &str) -> String {
    words(name).concat()
}

/// The words of a name in lower case. A word ends at a mark, and where a capital follows a small letter.
fn words(name: &str) -> Vec<String> {
    let letters = Vec::from_iter(name.chars());
    let runs = letters.chunk_by(|a, b| {
        a.is_alphanumeric() && b.is_alphanumeric() && !(a.is_lowercase() && b.is_uppercase())
    });
    runs.filter(|run| run[0].is_alphanumeric()).map(|run| String::from_iter(run).to_lowercase()).collect()
}

pub fn is_identifier(name: &str) -> bool {
    words(name).last().is_some_and(|last| {
        let is_compound = ["id", "key"].iter().any(|end| last.ends_with(end)) && !is_among(last, ORDINARY);
        is_compound || is_among(last, GENERIC) || is_among(last, IDENTIFYING)
    })
}

pub fn is_source(name: &str) -> bool {
    words(name).iter().rfind(|word| *word != "name").is_some_and(|last| is_among(last, SOURCES))
}

pub fn is_quantity(name: &str) -> bool {
    words(name).iter().any(|word| is_among(word, QUANTITIES) || word.ends_with("qty"))
}

/// What a column is about: `cust` for `c_custkey`, `CustID` and `cust_no`, and nothing for `id`.
fn subject(name: &str) -> String {
    let mut words = words(name);
    if words.len() > 1 && words[0].len() <= 2 && !is_among(&words[0], GENERIC) {
        words.remove(0);
    }
    words.retain(|word| !is_among(word, GENERIC));
    let subject = words.concat();
    match ["key", "id"].iter().find_map(|end| subject.strip_suffix(end)) {
        Some(stem) if is_identifier(name) => stem.into(),
        _ => subject,
    }
}

/// How strongly the name of a child's column points to the column `parent` of `relation`, from 0 to 3.
pub fn affinity(child: &str, relation: &str, parent: &str) -> u8 {
    let own = subject(child);
    let theirs = subject(parent);
    let names_relation = words(relation).iter().any(|word| {
        let singular = word.strip_suffix("ies").or(word.strip_suffix('s')).unwrap_or(word);
        singular.len() >= 3 && own.len() >= 3 && (own.contains(singular) || word.starts_with(&own))
    });
    match (own.is_empty(), theirs.is_empty()) {
        (false, false) if own.ends_with(&theirs) || letters(child).ends_with(&letters(parent)) => {
            2 + u8::from(names_relation)
        }
        _ if names_relation && (is_identifier(parent) || words(child).len() == 1) => 2,
        (true, true) => u8::from(words(child).last() == words(parent).last()),
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_point_to_parents() {
        for (child, (relation, parent), expected) in [
            ("o_custkey", ("customer", "c_custkey"), 3),
            ("o_custkey", ("client", "c_custkey"), 2),
            ("CustomerID", ("customers", "id"), 2),
            ("cust_no", ("crm_customers", "id"), 2),
            ("billing_country", ("countries", "code"), 2),
            ("E-mail", ("crm", "email"), 2),
            ("email", ("crm", "E-mail"), 2),
            ("Buyer E-Mail", ("crm", "email"), 2),
            ("id", ("crm", "id"), 1),
            ("l_linenumber", ("nation", "n_nationkey"), 0),
            ("quantity", ("orders", "id"), 0),
        ] {
            assert_eq!(affinity(child, relation, parent), expected, "{child} to {relation}.{parent}");
        }
        assert!(["id", "OrderNo", "ps_partkey", "e-mail"].into_iter().all(is_identifier));
        assert!(!["amount_paid", "name", "", "casino"].into_iter().any(is_identifier));
    }
}
