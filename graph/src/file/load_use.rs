//! One use in a frame file.

use super::error::{Fault, FileErrorKind};
use super::names::Directory;
use super::tree::{Field, Table, Value};
use crate::{ClearValue, Format, Graph, Image, Resource, ResourceId, Scope, Use};

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "resource", "as", "in", "mips", "layers", "bytes", "aspect", "discard", "previous", "clear", "view_format",
    "source", "custom",
];

pub(super) fn read_use(
    graph: &Graph,
    resources: &Directory<'_>,
    field: Field<'_>,
) -> Result<Use, Fault> {
    read(graph, resources, field)
        .map_err(|fault| fault.on_resource("resource", field.peek_text("resource")))
}

fn read(graph: &Graph, resources: &Directory<'_>, field: Field<'_>) -> Result<Use, Fault> {
    let table = field.table("a use", KEYS)?;
    let handle = |name| resources.find(name).map(|number| graph.handle(ResourceId(number)));
    let resource = narrow(handle(table.need("resource")?)?, table)?;
    let mut wanted = Use::new(resource, table.need("as")?.word()?);
    wanted.shaders = table.optional("in", Field::set)?;
    wanted.discard = table.flag("discard")?;
    wanted.custom = table.optional("custom", read_scope)?;
    wanted.source = table.optional("source", |name| match handle(name)? {
        Resource::Image(image) => Ok(image),
        _ => Err(name.expected("the name of the multisampled image that is resolved")),
    })?;
    let format = match resource {
        Resource::Image(image) => image.format.or(graph.image_desc(image).map(|desc| desc.format)),
        _ => None,
    };
    wanted.clear = table.optional("clear", |value| read_clear(value, format))?;
    Ok(wanted)
}

/// The part of the resource that the use names.
fn narrow(whole: Resource, table: Table<'_>) -> Result<Resource, Fault> {
    const OF_IMAGES: [&str; 4] = ["mips", "layers", "aspect", "view_format"];
    let refuse = |keys: &[&'static str], remedy: &str| {
        keys.iter().find_map(|&key| Some((key, table.get(key)?))).map_or(Ok(()), |(key, field)| {
            Err(field
                .fault(FileErrorKind::UnknownKey, format!("`{key}` has no meaning for {remedy}")))
        })
    };
    let previous = table.flag("previous")?;
    Ok(match whole {
        Resource::Image(image) => {
            refuse(&["bytes"], "an image; use `mips` and `layers`")?;
            narrow_image(Image { previous, ..image }, table)?.into()
        }
        Resource::Buffer(mut buffer) => {
            refuse(&OF_IMAGES, "a buffer; remove it, or use `bytes`")?;
            let bytes =
                table.optional("bytes", |bytes| bytes.array("[offset, size]", Field::integer))?;
            (buffer.bytes, buffer.previous) =
                (bytes.map(|[offset, size]| (offset, size)), previous);
            buffer.into()
        }
        Resource::AccelerationStructure(mut structure) => {
            const REMEDY: &str = "an acceleration structure, which is always used whole; remove it";
            refuse(&OF_IMAGES, REMEDY).and(refuse(&["bytes"], REMEDY))?;
            structure.previous = previous;
            structure.into()
        }
    })
}

fn narrow_image(image: Image, table: Table<'_>) -> Result<Image, Fault> {
    Ok(Image {
        mips: table.optional("mips", read_span)?,
        layers: table.optional("layers", read_span)?,
        aspects: table.or_default("aspect", Field::set)?,
        format: table.optional("view_format", Field::format)?,
        ..image
    })
}

pub(super) fn read_span(field: Field<'_>) -> Result<crate::Span, Fault> {
    field
        .array("[first, count]", Field::integer)
        .map(|[first, count]| crate::Span::new(first, count))
}

pub(super) fn read_scope(field: Field<'_>) -> Result<Scope, Fault> {
    let table = field.table("a scope", &["stages", "access"])?;
    Ok(Scope::new(table.need("stages")?.set()?, table.or_default("access", Field::set)?))
}

/// The key of a clear colour that a plain list stands for.
pub(super) fn usual_color_key(format: Option<Format>) -> &'static str {
    match format.map_or("", Format::name) {
        name if name.contains("_UINT") => "uint",
        name if name.contains("_SINT") => "sint",
        _ => "float",
    }
}

fn read_clear(field: Field<'_>, format: Option<Format>) -> Result<ClearValue, Fault> {
    const SHAPE: &str = "[red, green, blue, alpha]";
    const COLORS: [&str; 3] = ["float", "uint", "sint"];
    let color = |key, list: Field<'_>| match key {
        "uint" => list.array(SHAPE, Field::integer).map(ClearValue::Uint),
        "sint" => list.array(SHAPE, Field::integer).map(ClearValue::Sint),
        _ => list.array(SHAPE, Field::number).map(ClearValue::Float),
    };
    match field.value() {
        Value::List(_) => color(usual_color_key(format), field),
        Value::Table(_) => match COLORS.into_iter().find(|key| field.peek(key).is_some()) {
            Some(key) => color(key, field.table("a clear colour", &[key])?.need(key)?),
            None => {
                let table =
                    field.table("a clear value", &["depth", "stencil", "float", "uint", "sint"])?;
                let depth = table.or_default("depth", Field::number)?;
                Ok(ClearValue::DepthStencil(depth, table.or_default("stencil", Field::integer)?))
            }
        },
        _ => (field.number().map(ClearValue::from))
            .map_err(|_| field.expected(&format!("{SHAPE}, or a depth"))),
    }
}
