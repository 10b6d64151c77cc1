//! Columns of dates, clock times and durations.

use super::{notes, of_t_and_y, read, refuses};
use crate::{DateOrder, InputErrorKind, Reader, TimeFormat};

const HOUR: f64 = 3600.0;
const DAY: f64 = 86_400.0;

/// A table whose column t has the cells that `|` separates.
fn file(cells: &str) -> String {
    cells.split('|').fold("t;y\n".to_owned(), |file, cell| format!("{file}{cell};1\n"))
}

/// Asserts that the cells after the first lie these seconds after it, and returns the notes.
#[track_caller]
fn gives(reader: &Reader, cells: &str, expected: &[f64]) -> String {
    let table = read(reader, file(cells)).unwrap_or_else(|error| panic!("{error} in {cells}"));
    assert_eq!(table.column("t").unwrap(), [&[0.0], expected].concat(), "{cells}");
    assert!(notes(&table).contains("seconds since its first row"));
    notes(&table)
}

#[test]
fn dates_are_read_in_their_usual_spellings() {
    // 2024 is a leap year.
    for cells in [
        "2024-02-28|2024-03-01",
        "2024/2/28|2024/3/1",
        "28/02/2024|01/03/2024",
        "2/28/24|3/1/24",
        "28.02.24|1.3.24",
        "01.03.2024|03.03.2024",
        "28-Feb-24|01-MAR-24",
        "February 28th, 2024|March 1st, 2024",
        "Wed Feb 28 23:00:00 2024|Fri Mar  1 23:00:00 2024",
        "2024-02-28T10:00:00Z|2024-03-01T12:30:00+02:30",
        "2024-02-28|2024-03-01 00:00",
        "2024-03-30 12:00 CET|2024-04-01 13:00 CEST",
        "31/12/99|02/01/00",
    ] {
        gives(&of_t_and_y(), cells, &[2.0 * DAY]);
    }
    gives(&of_t_and_y(), "2023-12|2024-02", &[62.0 * DAY]);
    gives(&of_t_and_y(), "6/21/16 12:50:13 AM|6/21/16 12:50:13\u{202f}PM", &[12.0 * HOUR]);
    gives(&of_t_and_y(), "2024-01-01 23:59:59,75|2024-01-02 00:00:00.25", &[0.5]);
}

#[test]
fn the_order_of_day_and_month_comes_from_the_whole_column_or_a_setting() {
    let open = "01/02/2024|02/02/2024";
    let error = refuses(&of_t_and_y(), file(open), "Reader::dates");
    assert_eq!(error.kind(), InputErrorKind::Ambiguous);
    gives(&of_t_and_y().dates(DateOrder::DayFirst), open, &[DAY]);
    gives(&of_t_and_y().dates(DateOrder::MonthFirst), open, &[31.0 * DAY]);
    let late = format!("{}13/02/2024", "01/02/2024|".repeat(6000));
    assert_eq!(read(&of_t_and_y(), file(&late)).unwrap().column("t").unwrap()[6000], 12.0 * DAY);
    // Within one day the order does not matter.
    gives(&of_t_and_y(), "01/02/2024 9:00|01/02/2024 10:00", &[HOUR]);
    refuses(&of_t_and_y(), file("24-01-15|24-01-16"), "the day first or the year first");
    gives(&of_t_and_y().dates(DateOrder::YearFirst), "24-01-15|24-01-16", &[DAY]);
    refuses(&of_t_and_y(), file("13/01/2024|01/13/2024"), "line 3");
    refuses(&of_t_and_y(), file("2023-02-28|2023-02-29"), "line 3");
    refuses(&of_t_and_y().dates(DateOrder::MonthFirst), file("13/01/2024"), "no such date");
}

#[test]
fn clock_times_pass_midnight() {
    let note = gives(&of_t_and_y(), "23:50:00|23:59:30|00:10:00", &[570.0, 1200.0]);
    assert!(note.contains("passes midnight on line 4"), "{note}");
    gives(&of_t_and_y(), "11:30 PM|12:30 AM|1:00 a.m.", &[HOUR, 1.5 * HOUR]);
    gives(&of_t_and_y(), "23:00|24:00|01:00", &[HOUR, 2.0 * HOUR]);
    let nights = [8.0, 16.0, 24.0, 32.0, 40.0, 48.0].map(|hours| hours * HOUR);
    gives(&of_t_and_y(), "0:00|8:00|16:00|0:00|8:00|16:00|0:00", &nights);
    gives(&of_t_and_y(), "00:10|00:00|23:50", &[-600.0, -1200.0]);
    let note = gives(&of_t_and_y(), "10:00|10:20|10:10", &[1200.0, 600.0]);
    assert!(note.contains("goes back on line 4"), "{note}");
}

#[test]
fn a_step_back_that_may_be_a_night_needs_a_setting() {
    let cells = "09:00|17:00|09:00";
    refuses(&of_t_and_y(), file(cells), "line 4");
    gives(&of_t_and_y().times(TimeFormat::Clock), cells, &[8.0 * HOUR, DAY]);
    gives(&of_t_and_y().times(TimeFormat::Hours), cells, &[8.0 * HOUR, 0.0]);
    let series: Vec<_> = (0..=14).chain([0]).map(|hour| format!("{hour}:00:00")).collect();
    refuses(&of_t_and_y(), file(&series.join("|")), "Reader::times");
    // Plate readers fill the readings that they never took with zeros.
    let stopped = read(&of_t_and_y(), "t,y\n1:00:00,1\n9:00:00,2\n0:00:00,\n").unwrap();
    assert_eq!(stopped.column("t").unwrap()[..2], [0.0, 8.0 * HOUR]);
}

#[test]
fn clock_times_go_with_the_dates_beside_them() {
    let file = "day,t,y\n2024-01-30,09:00,1\n2024-02-02,10:00,2\n";
    assert_eq!(read(&of_t_and_y(), file).unwrap().column("t").unwrap(), [0.0, 3.0 * DAY + HOUR]);
    let both = read(&of_t_and_y().numbers(["day"]), file).unwrap();
    assert_eq!([both.column("day").unwrap()[1], both.column("t").unwrap()[1]], [3.0 * DAY, HOUR]);
    let open = "day,t,y\n01/02/2024,23:00,1\n02/02/2024,01:00,2\n";
    assert_eq!(read(&of_t_and_y(), open).unwrap().column("t").unwrap(), [0.0, 2.0 * HOUR]);
}

#[test]
fn durations_never_pass_midnight() {
    for cells in [
        "1:00:00|26:00:00|0:30:00",
        "0 days 01:00:00|1 days 02:00:00|0 days 00:30:00",
        "1:00:00|1 day, 2:00:00|0:30:00",
        "01:00:00|1.02:00:00|00:30:00",
        "PT1H|P1DT2H|PT30M",
        "1 h|26 h|0 h 30 min",
        "-0:30:00|24:30:00|-1:00:00",
    ] {
        gives(&of_t_and_y(), cells, &[25.0 * HOUR, -0.5 * HOUR]);
    }
}

#[test]
fn two_fields_are_hours_and_minutes_unless_something_tells_otherwise() {
    assert!(gives(&of_t_and_y(), "0:00|1:30", &[1.5 * HOUR]).contains("hours and minutes"));
    gives(&of_t_and_y().times(TimeFormat::Minutes), "0:00|1:30", &[90.0]);
    gives(&of_t_and_y(), "0:00|1:30.5", &[90.5]);
    gives(&of_t_and_y(), "-0:30|1:00", &[1.5 * HOUR]);
    gives(&of_t_and_y().times(TimeFormat::Minutes), "-0:30|1:00", &[90.0]);
    gives(&of_t_and_y(), "59:30|1:00:30", &[60.0]);
    refuses(&of_t_and_y(), file("0:00|45:00"), "minutes and seconds");
    for (units, seconds) in [("mm:ss", 90.0), ("(min:sec)", 90.0), ("hh:mm:ss", 5400.0)] {
        let table = read(&of_t_and_y(), format!("t,y\n{units},[V]\n0:00,1\n1:30,2\n")).unwrap();
        assert_eq!(table.column("t").unwrap(), [0.0, seconds], "{units}");
    }
}

#[test]
fn a_table_may_hold_times_alone() {
    let table = read(&of_t_and_y(), "t,y\n2024-01-01,2:10:00\n2024-01-02,2:09:30\n").unwrap();
    assert_eq!(
        [table.column("t").unwrap(), table.column("y").unwrap()],
        [[0.0, DAY], [0.0, -30.0]]
    );
}

#[test]
fn a_missing_time_is_missing_and_a_bad_one_is_an_error() {
    let table = read(&of_t_and_y(), file("NA|9:00||9:01")).unwrap();
    assert_eq!(format!("{:?}", table.column("t").unwrap()), "[NaN, 0.0, NaN, 60.0]");
    for cell in ["9:61", "noon", "5", "13:00 PM", "2024-01-01", "9:10 sharp"] {
        refuses(&of_t_and_y(), file(&format!("9:00|9:05|{cell}|9:20")), "line 4");
    }
    refuses(&of_t_and_y(), file("2024-01-01 9:00Z|2024-01-01 9:30"), "line 3");
    refuses(&of_t_and_y(), file("1|2|9:00|4"), "line 4");
    refuses(&of_t_and_y(), file("1 m|2 m"), "is not a number");
}
