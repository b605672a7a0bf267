//! The names that CGA has and Graftal does not run yet, so that a message can tell them from typos.

use graftal_core::diagnostic::{Diagnostic, Span};

const OPERATIONS: &str = "\
    alignScopeToGeometryBBox footprint inline insertAlongUV intersect modify rectify \
    resetGeometry roof roofRidge setTagsFromEdgeAttrs setbackPerEdge setbackToArea softenNormals \
    splitAndSetbackPerimeter splitArea subtract union";

const FUNCTIONS: &str = "\
    assetMetadata assetNamingInfo assetNamingInfos contextCompare contextCount \
    edgeAttr.getBool edgeAttr.getFloat edgeAttr.getString getBoolObjectAttr getFloatObjectAttr \
    getGeoCoord getMaterial getObjectAttr getStringObjectAttr getTreeKey isTagged \
    readMaterial sel sortRowIndices geometry.groups \
    geometry.hasTags geometry.hasUVs geometry.lowerHeight geometry.materials geometry.tags \
    geometry.upperHeight initialShape.symbol uid";

const HINT: &str = "this is valid CGA; docs/cga.md lists what runs";

pub fn operations() -> impl Iterator<Item = &'static str> {
    OPERATIONS.split(' ')
}

/// Functions and shape attributes.
pub fn functions() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.split(' ')
}

pub fn is_function(name: &str) -> bool {
    functions().any(|known| known == name)
}

/// The error for a part of CGA that does not run yet.
pub fn error(what: impl std::fmt::Display, span: Span) -> Diagnostic {
    let error = Diagnostic::error(format!("{what} is not supported yet")).at(span).hint(HINT);
    Diagnostic { is_unsupported: true, ..error }
}
