//! OCEL 2.0, whose two forms give the same relations.

use crate::inputs;

pub const XML: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<log>
<object-types><object-type name="order"><attributes><attribute name="price" type="float"/></attributes></object-type></object-types>
<event-types><event-type name="pay"><attributes><attribute name="who" type="string"/></attributes></event-type></event-types>
<objects>
  <object id="o1" type="order">
    <attributes>
      <attribute name="price" time="2024-03-02T00:00:00Z">12.5</attribute>
      <attribute name="price" time="1970-01-01T00:00:00Z">10</attribute>
    </attributes>
    <objects><relationship object-id="i1" qualifier="has"/></objects>
  </object>
  <object id="i1" type="item"/>
</objects>
<events>
  <event id="e1" type="pay" time="2024-03-01T08:00:00+01:00">
    <attributes><attribute name="who">R&amp;D &#233;</attribute></attributes>
    <objects><relationship object-id="o1" qualifier="paid"/><relationship object-id="i1" qualifier=""/></objects>
  </event>
</events>
</log>"#;

pub const JSON: &str = r#"{
"objectTypes": [{"name": "order", "attributes": [{"name": "price", "type": "float"}]}],
"eventTypes": [{"name": "pay", "attributes": [{"name": "who", "type": "string"}]}],
"objects": [
  {"id": "o1", "type": "order", "relationships": [{"objectId": "i1", "qualifier": "has"}], "attributes": [
    {"name": "price", "time": "2024-03-02T00:00:00Z", "value": "12.5"},
    {"name": "price", "time": "1970-01-01T00:00:00Z", "value": 10}]},
  {"id": "i1", "type": "item"}],
"events": [
  {"id": "e1", "type": "pay", "time": "2024-03-01T08:00:00+01:00", "attributes": [{"name": "who", "value": "R&D é"}],
   "relationships": [{"objectId": "o1", "qualifier": "paid"}, {"objectId": "i1", "qualifier": ""}]}]
}"#;

fn read(program: &str) -> String {
    let [xml, json] = [("in.xml", XML), ("in.json", JSON)]
        .map(|(name, file)| inputs::read(program, name, file).replace(name, "in"));
    assert_eq!(xml, json);
    xml.replace("@datetime(\"", "").replace("Z\")", "")
}

#[test]
fn each_part_is_a_relation() {
    assert_eq!(read("#event e(time, id, type, who)."), "(2024-03-01T07:00:00, e1, pay, \"R&D é\")");
    assert_eq!(read("#table objects(id, type, price)."), "(o1, order, 10.0) (i1, item, null)");
    assert_eq!(
        read(
            r#"#event paid(time, event, object, object_type, qualifier) from "links" where "type" = "pay"."#
        ),
        "(2024-03-01T07:00:00, e1, o1, order, paid) (2024-03-01T07:00:00, e1, i1, item, \"\")"
    );
    assert_eq!(read("#table object_links(source, target, qualifier)."), "(o1, i1, has)");
    assert_eq!(
        read("#event changes(time, object, name, value)."),
        "(2024-03-02T00:00:00, o1, price, 12.5) (1970-01-01T00:00:00, o1, price, 10.0)"
    );
}

#[test]
fn a_wrong_part_or_column_is_an_error() {
    assert_eq!(read(r#"#table e(id) from "cases"."#), "in: an OCEL log has no part \"cases\"");
    assert!(read("#table e(object).").starts_with("in: this file lacks `object`"));
    assert!(
        inputs::read("#table e(id).", "in.xml", XML.replace(" id=\"e1\"", ""))
            .starts_with("in.xml:16: this is not OCEL")
    );
    assert!(
        inputs::read("#table e(id).", "in.json", JSON.replace("\"id\": \"e1\", ", ""))
            .starts_with("in.json:11: this is not OCEL")
    );
}
