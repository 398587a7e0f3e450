//! The formats that make a code of an integer, such as `00000` for a postcode or `000\-00\-0000`.

/// The format without its escapes, if it is two zeros or more with only dashes or spaces between them.
pub fn mask(format: &str) -> Option<String> {
    let mask = format.split(';').next()?.replace(['\\', '"'], "");
    let is_mask = mask.starts_with('0') && mask.ends_with('0') && mask.chars().all(|c| "0- ".contains(c));
    (is_mask && mask.len() > 1).then_some(mask)
}

/// How `integer` is shown under a mask, if that is not how it prints.
pub fn padded(integer: i64, mask: &str) -> Option<String> {
    let places = mask.matches('0').count();
    let digits = format!("{:0places$}", u64::try_from(integer).ok()?);
    let (surplus, rest) = digits.split_at(digits.len() - places);
    let mut rest = rest.chars();
    let mut shown = surplus.to_owned();
    for mark in mask.chars() {
        shown.push(if mark == '0' { rest.next()? } else { mark });
    }
    if shown == integer.to_string() { None } else { Some(shown) }
}
