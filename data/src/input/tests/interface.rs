//! What a program gets from a table: columns, labels, notes and errors.

use super::{finds, notes, of_t_and_y, read, refuses};
use crate::{InputError, InputErrorKind, NoteKind, Reader, Table};

#[test]
fn labels_are_kept_as_they_are_written() {
    let file = "g,y\n01,1\n1.0,2\nNA,3\nnone,4\n\"5\"\" pipe\",5\n01,6\n-9,7\nTotal,28\n";
    let table = read(&Reader::new().labels(["g"]).numbers(["y"]).missing("-9"), file).unwrap();
    let labels = table.labels("g").unwrap();
    assert_eq!(labels.levels(), ["01", "1.0", "none", "5\" pipe"]);
    let levels: Vec<_> = (0..=table.rows()).map(|row| labels.level(row)).collect();
    assert_eq!(levels, [Some(0), Some(1), None, Some(2), Some(3), Some(0), None, None]);
    assert_eq!(table.lines(), [2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(table.column("g").unwrap_err().kind(), InputErrorKind::NotFound);
}

#[test]
fn among_all_columns_a_bad_cell_spoils_only_its_own() {
    let file = "t,y,z,site\n0,1.5,1,Rome\n1,3.5,oops,Oslo\n2,2.5,3,Rome\nThe end\n";
    let table = finds(&Reader::new(), file, "lines 1 to 4");
    assert_eq!(table.column("z").unwrap_err().line(), Some(3));
    assert_eq!(table.column("site").unwrap_err().kind(), InputErrorKind::Invalid);
    assert_eq!(table.labels("site").unwrap().levels(), ["Rome", "Oslo"]);
    assert_eq!(table.labels("y").unwrap().get(1), Some("3.5"));
}

#[test]
fn a_program_is_told_methods_and_the_command_flags() {
    let file = "t\ty\n0\t1,500\n";
    let error = refuses(&of_t_and_y(), file, "with Reader::decimal");
    assert_eq!((error.kind(), error.line()), (InputErrorKind::Ambiguous, Some(2)));
    refuses(&of_t_and_y().naming_flags(), file, "with --decimal point");
    let table = read(&Reader::new(), "1,2\n3,4\n").unwrap();
    assert!(notes(&table).contains("Reader::names") && table.notes()[0].kind() == NoteKind::Layout);
    let missing = Table::read("no such file").unwrap_err();
    assert_eq!(missing.kind(), InputErrorKind::Io(std::io::ErrorKind::NotFound));
}

#[test]
fn results_can_cross_threads() {
    fn crosses<T: Send + Sync + Clone>() {}
    crosses::<(Table, Reader, InputError)>();
}

#[test]
fn wells_are_not_taken_for_fortran_numbers() {
    finds(&of_t_and_y(), "t y\n0D0 15d-1\n1D0 35D-1\n2d+0 0.25D1\n", "");
    let table = read(&Reader::new(), "well,y\n1D2,1\n1D3,2\n1D4,3\n").unwrap();
    assert_eq!(table.labels("well").unwrap().levels(), ["1D2", "1D3", "1D4"]);
    assert_eq!(table.column("well").unwrap(), [1e2, 1e3, 1e4]);
}
