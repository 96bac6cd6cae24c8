#pragma once

#include "geo/gdal/gdal_support.hpp"
#include "geo/vectors/vector_layer.hpp"

namespace potters::gdal {

/// A layer of an open dataset, which it keeps open. Its `box` is the declared one.
VectorLayer streamed_layer(const std::shared_ptr<void>& dataset, OGRLayerH layer, const std::string& path,
                           const std::string& encoding);

}  // namespace potters::gdal
