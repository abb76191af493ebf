//! What a handle stands for, and the checks that let effects be safe functions.

use std::fmt;

use ash::vk;
use fenceline_graph::{
    Access, Aspects, Buffer, Dimension, Format, FormatClass, Graph, Image, ImageDesc, Range,
    Resource, Span,
};

use crate::label::{Label, label};
use crate::{Error, ErrorKind, Kit};

/// The type that shaders and clears see in a format's texels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Numeric {
    Float,
    Uint,
    Sint,
}

impl Numeric {
    /// For a format with depth and stencil, this is the depth's type.
    pub fn of(format: Format) -> Self {
        match format.name() {
            _ if format.aspects().contains(Aspects::DEPTH) => Numeric::Float,
            name if name.contains("_UINT") => Numeric::Uint,
            name if name.contains("_SINT") => Numeric::Sint,
            _ => Numeric::Float,
        }
    }
}

/// A resource as an effect's errors name it.
pub(crate) struct Subject {
    effect: &'static str,
    noun: &'static str,
    pub name: Label,
}

impl Subject {
    /// Finds a handle's range, and checks that it lies in its resource.
    fn find(graph: &Graph, effect: &'static str, handle: Resource) -> Result<(Self, Range), Error> {
        let Some(range) = graph.range_as(handle, Access::CopySrc) else {
            let message = format_args!(
                "{effect}: got a handle from another graph; declare the resource in this frame"
            );
            return Err(Error::new(ErrorKind::BadResource, message));
        };
        let desc = &graph.resources()[handle.id().index()].desc;
        let name = label!("{}", graph.resource_name(handle.id()));
        let subject = Self { effect, noun: desc.noun(), name };
        let whole = desc.whole();
        subject.require(
            whole.contains(&range) && whole.overlaps(&range) && range.overlaps(&range),
            format_args!("the handle has {range}; choose a part of {whole} that is not empty"),
        )?;
        subject.require(
            desc.packed_bytes().is_some(),
            format_args!("its size overflows; make it smaller"),
        )?;
        Ok((subject, range))
    }

    fn error(&self, kind: ErrorKind, problem: fmt::Arguments<'_>) -> Error {
        let Self { effect, noun, name } = self;
        Error::new(kind, format_args!("{effect}, {noun} {:?}: {problem}", &**name))
    }

    /// `otherwise` says what is wrong and what to do.
    pub fn require(&self, holds: bool, otherwise: fmt::Arguments<'_>) -> Result<(), Error> {
        if holds { Ok(()) } else { Err(self.error(ErrorKind::BadResource, otherwise)) }
    }
}

/// The bytes that a buffer handle stands for.
pub(crate) struct BufferPart {
    pub subject: Subject,
    pub offset: u64,
    pub size: u64,
}

impl BufferPart {
    pub fn new(graph: &Graph, effect: &'static str, buffer: Buffer) -> Result<Self, Error> {
        let (subject, Range::Bytes { offset, size }) = Subject::find(graph, effect, buffer.into())?
        else {
            unreachable!("a buffer's range is in bytes");
        };
        Ok(Self { subject, offset, size })
    }
}

/// The subresources that an image handle stands for.
pub(crate) struct ImagePart {
    pub subject: Subject,
    pub handle: Image,
    pub desc: ImageDesc,
    /// The format of its views, which copies and clears ignore.
    pub format: Format,
    pub aspects: Aspects,
    pub mips: Span,
    pub layers: Span,
}

impl ImagePart {
    pub fn new(graph: &Graph, effect: &'static str, handle: Image) -> Result<Self, Error> {
        let (subject, range) = Subject::find(graph, effect, handle.into())?;
        let (Range::Image { aspects, mips, layers }, Some(&desc)) =
            (range, graph.image_desc(handle))
        else {
            unreachable!("an image's range is in subresources");
        };
        subject.require(
            !desc.size.contains(&0) && desc.mips <= desc.max_mips(),
            format_args!("a size of {:?} cannot have {} mips; mend either", desc.size, desc.mips),
        )?;
        subject.require(
            desc.format.class() != FormatClass::Ycbcr,
            format_args!("{} is a video format; convert it to RGB first", desc.format),
        )?;
        let format = handle.view_format().unwrap_or(desc.format);
        Ok(Self { subject, handle, desc, format, aspects, mips, layers })
    }

    /// Layers that a shader can see as `texture_2d<f32>`.
    pub fn planes(graph: &Graph, effect: &'static str, handle: Image) -> Result<Self, Error> {
        let part = Self::new(graph, effect, handle)?;
        part.require_one_sample()?;
        part.subject.require(
            part.desc.dimension != Dimension::D3,
            format_args!("it is a 3D image; give a 2D image"),
        )?;
        part.subject.require(
            Numeric::of(part.format) == Numeric::Float && part.aspects != Aspects::STENCIL,
            format_args!("it holds integers; give a normalized or floating-point image"),
        )?;
        Ok(part)
    }

    /// The first mip of one layer that a shader can see as `texture_2d<f32>`.
    pub fn plane(graph: &Graph, effect: &'static str, handle: Image) -> Result<Self, Error> {
        let part = Self::planes(graph, effect, handle)?.first_mip();
        part.subject.require(
            part.layers.count == 1,
            format_args!("the handle has {} layers; choose one with `layer`", part.layers.count),
        )?;
        Ok(part)
    }

    pub fn first_mip(self) -> Self {
        let first = self.mips.first;
        Self { handle: self.handle.mip(first), mips: Span::new(first, 1), ..self }
    }

    /// The width, height and depth of the first mip.
    pub fn extent(&self) -> [u32; 3] {
        self.desc.mip_size(self.mips.first)
    }

    /// The width and height of the first mip.
    pub fn size(&self) -> [u32; 2] {
        let [width, height, _] = self.extent();
        [width, height]
    }

    /// The resource's name, with the first mip and layer where it has several.
    pub fn label(&self) -> Label {
        let name = &self.subject.name;
        let one_mip = self.mips.count == 1 && self.desc.mips > 1;
        match (one_mip, self.layers.count == 1 && self.desc.layers > 1) {
            (false, false) => label!("{name}"),
            (true, false) => label!("{name} mip {}", self.mips.first),
            (false, true) => label!("{name} layer {}", self.layers.first),
            (true, true) => label!("{name} mip {} layer {}", self.mips.first, self.layers.first),
        }
    }

    pub fn require_one_sample(&self) -> Result<(), Error> {
        let problem = format_args!("it is multisampled; resolve it first");
        self.subject.require(self.desc.samples == 1, problem)
    }

    pub fn require_size_of(&self, other: &ImagePart) -> Result<(), Error> {
        let (own, wanted, name) = (self.extent(), other.extent(), &*other.subject.name);
        self.subject.require(
            own == wanted,
            format_args!(
                "its size is {own:?}, but that of {name:?} is {wanted:?}; make them equal"
            ),
        )
    }

    /// Refuses a target that shares a subresource with its source.
    pub fn require_apart_from(&self, source: &ImagePart) -> Result<(), Error> {
        let half = |part: &Self| (part.handle.id(), Resource::from(part.handle).is_previous());
        let overlap = half(self) == half(source)
            && self.mips.overlaps(source.mips)
            && self.layers.overlaps(source.layers);
        self.subject.require(!overlap, format_args!("it is its own source; give another target"))
    }

    pub fn require_feature(
        &self,
        kit: &Kit,
        format: Format,
        feature: vk::FormatFeatureFlags,
        verb: &str,
    ) -> Result<(), Error> {
        if kit.supports(format, feature) {
            return Ok(());
        }
        let problem = format_args!("the device cannot {verb} {format}; choose another format");
        Err(self.subject.error(ErrorKind::Unsupported, problem))
    }
}
