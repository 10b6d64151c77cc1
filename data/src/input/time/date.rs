//! A date as it is written, which may leave the order of its fields open.

use jiff::civil;

use super::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// A year of two digits is in the 1900s from this one on, as in POSIX.
const FIRST_SHORT_YEAR: i16 = 69;

/// The three fields of a date.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Date {
    fields: [i16; 3],
    /// Their order, if the way they are written tells it.
    order: Option<DateOrder>,
    /// Whether the year has two digits, so that it may come first or last.
    has_short_year: bool,
    /// Whether dots stand between the fields, which is the custom only where days come first.
    pub is_dotted: bool,
}

impl Date {
    /// Reads `2016-06-21`, `21.6.16`, `Tue, 21 Jun 2016`, `June 21st, 2016`, `2016-06` and the like.
    pub fn parse(text: &str) -> Option<Self> {
        let (mut numbers, mut month) = (Vec::with_capacity(3), None);
        for word in text.split(['-', '/', '.', ',', ' ']).filter(|word| !word.is_empty()) {
            let digits = ["st", "nd", "rd", "th"].iter().find_map(|end| word.strip_suffix(end));
            let digits = digits.unwrap_or(word);
            if matches!(digits.len(), 1 | 2 | 4) && digits.bytes().all(|b| b.is_ascii_digit()) {
                numbers.push((digits.parse::<i16>().ok()?, digits.len()));
            } else if let (None, Some(m)) = (month, position(&MONTHS, word)) {
                month = Some(m + 1);
            } else {
                position(&WEEKDAYS, word)?;
            }
        }
        // Numbers with mixed marks or none between them, such as `1.5-20`, are not a date.
        let is_cut = |mark: char| text.matches(mark).count() + 1 >= numbers.len();
        let is_dotted = is_cut('.');
        let is_marked = is_cut('-') || is_cut('/') || is_dotted && numbers.len() == 3;
        if month.is_none() && !is_marked || !text.starts_with(char::is_alphanumeric) {
            return None;
        }
        let year_first = Some(DateOrder::YearFirst);
        let (fields, order, has_short_year) = match (month, &numbers[..]) {
            (None, &[(y, 4), (m, 1 | 2), (d, 1 | 2)]) => ([y, m, d], year_first, false),
            (None, &[(y, 4), (m, 2)]) | (None, &[(m, 2), (y, 4)]) => ([y, m, 1], year_first, false),
            (None, &[(a, 1 | 2), (b, 1 | 2), (c, n @ (2 | 4))]) => ([a, b, c], None, n == 2),
            (Some(m), &[(y, 4), (d, 1 | 2)]) => ([y, m, d], year_first, false),
            (Some(m), &[(d, 1 | 2), (y, n @ (2 | 4))]) => ([y, m, d], year_first, n == 2),
            (Some(m), &[(y, 4)]) => ([y, m, 1], year_first, false),
            _ => return None,
        };
        Some(Self { fields, order, has_short_year, is_dotted })
    }

    /// Whether the order of the fields must come from elsewhere.
    pub fn is_open(&self) -> bool {
        self.order.is_none()
    }

    /// The days since 1970, if the calendar has this date. `order` settles an open one.
    pub fn days(&self, order: DateOrder) -> Option<i64> {
        let [a, b, c] = self.fields;
        let (year, month, day) = match self.order.unwrap_or(order) {
            DateOrder::DayFirst => (c, b, a),
            DateOrder::MonthFirst => (c, a, b),
            DateOrder::YearFirst => (a, b, c),
        };
        let century = match year {
            _ if !self.has_short_year => 0,
            FIRST_SHORT_YEAR.. => 1900,
            _ => 2000,
        };
        let date = civil::Date::new(century + year, month.try_into().ok()?, day.try_into().ok()?);
        Some(date.ok()?.duration_since(civil::date(1970, 1, 1)).as_hours() / 24)
    }
}

/// The position of the name that a word spells, in full or in its first three letters or more.
fn position(names: &[&str], word: &str) -> Option<i16> {
    let is_spelt =
        |name: &&str| name.get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word));
    names.iter().position(is_spelt).filter(|_| word.len() >= 3).map(|k| k as i16)
}
