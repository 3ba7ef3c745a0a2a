//! Excel workbooks.

use hindlog_files::read::Options;

use crate::inputs::{load, read};
use crate::lakes::zip;

pub const SHEET: &str = r#"<worksheet><sheetData>
<row r="1"><c r="A1" t="inlineStr"><is><t>Export</t></is></c></row>
<row r="3"><c r="B3" t="s"><v>0</v></c><c r="C3" t="s"><v>1</v></c><c r="D3" t="s"><v>2</v></c><c r="E3" t="s"><v>3</v></c></row>
<row r="4"><c r="B4" s="1"><v>45352.5</v></c><c r="C4"><v>7</v></c><c r="D4" s="1"><v>45352</v></c><c r="E4" s="2"><v>0.25</v></c></row>
<row r="6"><c r="B6" t="str"><v>2024-03-02</v></c><c r="C6"><v>2.5</v></c></row>
<row r="7"><c r="B7" s="1"><v>45354</v></c><c r="C7" t="b"><v>1</v></c><c r="D7" t="e"><v>#N/A</v></c></row>
</sheetData></worksheet>"#;

pub fn workbook(sheet: &[u8]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let links = |links: &[(&str, &str)]| {
        let link = |(at, (kind, target))| {
            format!(r#"<Relationship Id="r{at}" Type="{RELATIONS}/{kind}" Target="{target}"/>"#)
        };
        format!(
            "<Relationships>{}</Relationships>",
            String::from_iter(links.iter().copied().enumerate().map(link))
        )
    };
    let book = format!(
        r#"<workbook xmlns:r="{RELATIONS}"><sheets><sheet name="Log" sheetId="1" r:id="r0"/><sheet name="Notes" sheetId="2" r:id="r1"/></sheets></workbook>"#
    );
    let parts = [
        ("worksheet", "worksheets/a.xml"),
        ("worksheet", "worksheets/b.xml"),
        ("styles", "styles.xml"),
        ("sharedStrings", "sharedStrings.xml"),
    ];
    zip(&[
        ("_rels/.rels", links(&[("officeDocument", "xl/workbook.xml")]).as_bytes()),
        ("xl/workbook.xml", book.as_bytes()),
        ("xl/_rels/workbook.xml.rels", links(&parts).as_bytes()),
        ("xl/styles.xml", br#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="21"/></cellXfs></styleSheet>"#),
        ("xl/sharedStrings.xml", b"<sst><si><t>Time</t></si><si><t>who</t></si><si><t>day</t></si><si><t>clock</t></si></sst>"),
        ("xl/worksheets/a.xml", sheet),
        ("xl/worksheets/b.xml", b"<worksheet><sheetData/></worksheet>"),
    ])
}

fn rows(program: &str) -> String {
    read(program, "in.xlsx", workbook(SHEET.as_bytes()))
        .replace("@datetime(\"", "")
        .replace(":00Z\")", "")
}

#[test]
fn cells_keep_their_kinds() {
    assert_eq!(
        rows("#event e(time, who)."),
        "(2024-03-01T12:00, 7) (2024-03-02T00:00, 2.5) (2024-03-03T00:00, true)"
    );
    assert_eq!(
        rows(r#"#table e(at: datetime = "day" + "clock", clock)."#),
        "(2024-03-01T06:00, 6h) (null, null) (null, null)"
    );
    assert_eq!(rows(r#"#table e(who: duration) where "who" = "2.5"."#), "(60h)");
    assert_eq!(
        rows("#table e(who: int)."),
        "in.xlsx:6: column `who` holds \"2.5\", which is not an integer\nin.xlsx:7: column `who` holds \"true\", which is not an integer"
    );
}

#[test]
fn the_sheet_and_the_header_are_found_or_named() {
    let warnings =
        |program| load(program, "in", workbook(SHEET.as_bytes()), &Options::default()).unwrap().1;
    let above = "in:3: this is the header, and the rows above it are left out";
    assert_eq!(warnings("#table log(who)."), [above]);
    assert_eq!(
        warnings("#table e(who)."),
        ["in: only the first sheet is read, of \"Log\", \"Notes\"", above]
    );
    assert_eq!(rows(r#"#table e(who) from "Notes"."#), "");
    assert_eq!(
        rows(r#"#table e(who) from "Data"."#),
        "in.xlsx: this workbook has no sheet \"Data\"; it has \"Log\", \"Notes\""
    );
    assert!(rows("#table e(who, what).").starts_with("in.xlsx:3: this sheet lacks `what`"));
}
