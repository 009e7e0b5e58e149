//! Finds the columns of a table: from its header, or from the numbers that the user has given.

use retwin_text::excerpt;

use super::cells::{BLANKS, Cells, DELIMITERS, Split};
use super::columns::{Columns, Meaning, meaning};
use super::csv::{Heading, Table};
use super::layout::is_field;
use super::watched::Watched;
use super::{Layout, LogErrorKind, is_comment};

impl Table {
    /// The table that `row` heads, if it is a header.
    pub(super) fn of_header(row: &str, watched: &Watched) -> Result<Option<Self>, LogErrorKind> {
        for delimiter in DELIMITERS {
            let mut cells = Cells::new(delimiter);
            let is_whole = cells.split(row) == Split::Whole;
            let names: Vec<&str> = cells.iter().collect();
            let has = |wanted, layout: &Layout| {
                names
                    .iter()
                    .enumerate()
                    .any(|(position, name)| meaning(name, position, layout) == Some(wanted))
            };
            let is_header = |layout: &Layout| has(Meaning::Time, layout) && has(Meaning::Message, layout);
            // `#` may head a column, but `# time, message` is a comment.
            let is_comment = is_comment(row) && (cells.get(0) != "#" || delimiter == BLANKS);
            let is_title = delimiter == BLANKS
                && meaning(cells.get(0), 0, &watched.layout).or(meaning(cells.get(0), 0, &Layout::new()))
                    != Some(Meaning::Time);
            // Any row has the columns that are given by number, but a header has no time and no event in them.
            let is_data =
                || names.iter().any(|name| watched.time(name, None).is_ok() || watched.is_event(name));
            let is_by_number = || watched.layout.fields().any(|(_, field)| field.parse::<usize>().is_ok());
            if !is_whole
                || is_comment
                || is_title
                || (is_by_number() && (is_data() || !is_header(&Layout::new())))
            {
                continue;
            }
            let missing = watched.layout.fields().find(|(_, field)| {
                !names.iter().enumerate().any(|(position, name)| is_field(field, name, position))
            });
            match missing {
                Some((flag, field)) if is_header(&Layout::new()) || is_header(&watched.layout) => {
                    return Err(LogErrorKind::NoSuchField(flag, excerpt(field)));
                }
                None if is_header(&watched.layout) => {
                    let columns = Columns::new(&names, &watched.layout, |_| true)?;
                    return Ok(Some(Self::new(cells, columns, Heading::Header)));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    /// The table that a row starts if the user has given the numbers of its columns, and that of the time has one.
    pub(super) fn by_numbers(mut cells: Cells, watched: &Watched) -> Option<Self> {
        let Layout { time, message, arguments, .. } = &watched.layout;
        let position = |field: &str| field.parse::<usize>().ok()?.checked_sub(1);
        let (time, message) =
            (time.as_deref().map_or(Some(0), position)?, message.as_deref().map_or(Some(1), position)?);
        let arguments = arguments.as_deref().map_or(Some(None), |field| position(field).map(Some))?;
        if watched.has_real_times {
            cells.join_date(time, 1);
        }
        let count = cells.len();
        let is_unread = |column: &usize| ![Some(time), Some(message), arguments].contains(&Some(*column));
        let unread = (0..count).filter(is_unread).map(|column| (column, (column + 1).to_string())).collect();
        let columns = Columns {
            count,
            time: Some(time),
            messages: vec![message],
            arguments,
            unread,
            ..Columns::default()
        };
        (count > message && watched.time(cells.get(time), None).is_ok())
            .then(|| Self::new(cells, columns, Heading::Numbers))
    }
}
