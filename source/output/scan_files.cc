#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/solids/coordinates.h>
#include <interflux/internal/output/appended_vtk.h>
#include <interflux/internal/output/interface_columns.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/output/scan_files.h>
#include <interflux/internal/scans/voxel_flux.h>

#include <algorithm>
#include <charconv>
#include <utility>

namespace Interflux::internal
{
  using namespace Scans;

  namespace
  {
    /// A table is read as text.
    constexpr double most_table_rows = 1e5;

    Float3 single(const Vector3 &vector)
    {
      return {float(vector[0]), float(vector[1]), float(vector[2])};
    }

    /// Add a @p point to the @p text of a table, unless it is another rank's.
    void add_row(const ThinnedSurface        &table,
                 const ThinnedSurface::Point &point,
                 const bool                   is_named,
                 std::string                 &text)
    {
      const SurfacePoint values = table.values(point);
      if (values.weight == 0)
        return;
      // No float takes more than 15 characters, and there are at most 16.
      std::array<char, 16 * 16> line;
      char                     *end = line.data();
      const auto                add = [&](const float value) {
        end    = std::to_chars(end, end + 15, value).ptr;
        *end++ = ',';
      };
      for_interface_columns(table.flux.surface.slab.grid.dim,
                            is_named,
                            table.position(point),
                            values,
                            point.vertex.pair,
                            add);
      end[-1] = '\n';
      text.append(line.data(), end);
    }
  } // namespace

  void stage_scan_volume(const Network            &network,
                         const LargeArray<double> &u,
                         const std::string        &name,
                         StagedFiles              &files)
  {
    const Slab       &slab = network.slab;
    const ImageGrid  &grid = slab.grid;
    const Index       n    = grid.extent[0];
    const std::string extent =
      "0 " + std::to_string(n) + " 0 " + std::to_string(grid.extent[1]) +
      " 0 " + std::to_string(grid.dim == 3 ? grid.extent[2] : 0);

    std::vector<std::size_t> rows(slab.n_rows() + 1);
    for (std::size_t k = 0; k < rows.size(); ++k)
      rows[k] = k * n;

    AppendedVtk file("ImageData", slab.communicator);
    file.markup << "<ImageData WholeExtent=\"" << extent << "\" Origin=\""
                << grid.origin[0] << ' ' << grid.origin[1] << ' '
                << grid.origin[2] << "\" Spacing=\"" << grid.spacing[0] << ' '
                << grid.spacing[1] << ' ' << grid.spacing[2]
                << "\">\n<Piece Extent=\"" << extent
                << "\">\n<CellData Scalars=\"u\" Vectors=\"flux\">\n";
    using Value = std::array<float, 1>;
    file.add<Value>("u", rows, [&](const Index k, Value *out) {
      const double *const values = &u[slab.row(k).start];
#pragma omp simd
      for (Index x = 0; x < n; ++x)
        out[x][0] = values[x];
    });
    file.add<Float3>("flux", rows, [&](const Index k, Float3 *out) {
      const Row row = slab.row(k);
      for (const Vector3 &flux : fluxes_in_row(network, u, row))
        *out++ = single(flux);
    });
    file.add_converted<Value, Float3>(
      "flux_magnitude", rows, [](const Float3 &flux) {
        return Value{
          static_cast<float>(length(Vector3{flux[0], flux[1], flux[2]}))};
      });

    using Label = std::array<MaterialIndex, 1>;
    file.add<Label>("material", rows, [&](const Index k, Label *out) {
      std::copy_n(
        &network.microstructure.material(slab.row(k).start), n, out->data());
    });
    file.markup << "</CellData>\n</Piece>\n</ImageData>\n";
    file.stage(name, files);
  }

  void stage_scan_surface(const ThinnedSurface &surface,
                          const std::string    &name,
                          StagedFiles          &files)
  {
    const Slab &slab                    = surface.flux.surface.slab;
    using Layer                         = ThinnedSurface::Layer;
    using Point                         = ThinnedSurface::Point;
    const std::vector<Layer> &layers    = surface.layers;
    const auto                starts_of = [&](const auto list) {
      std::vector<std::size_t> starts = {0};
      for (const Layer &layer : layers)
        starts.push_back(starts.back() + (layer.*list).size());
      return starts;
    };
    const std::vector<std::size_t> points  = starts_of(&Layer::points),
                                   corners = starts_of(&Layer::corners),
                                   cells   = starts_of(&Layer::n_corners);
    const RankShare own_points(points.back(), slab.communicator),
      own_corners(corners.back(), slab.communicator),
      own_cells(cells.back(), slab.communicator);

    AppendedVtk file("UnstructuredGrid", slab.communicator);
    const auto add_to_points = [&](const std::string &name, const auto &tuple) {
      using Tuple = decltype(tuple(Point()));
      file.add<Tuple>(
        name, points, [&layers, tuple](const std::size_t k, Tuple *out) {
          std::transform(
            layers[k].points.begin(), layers[k].points.end(), out, tuple);
        });
    };
    file.markup << "<UnstructuredGrid>\n<Piece NumberOfPoints=\""
                << own_points.total << "\" NumberOfCells=\"" << own_cells.total
                << "\">\n<Points>\n";
    add_to_points("Points", [&](const Point &point) {
      return single(surface.position(point));
    });

    file.markup << "</Points>\n<Cells>\n";
    using Number = std::array<std::int32_t, 1>;
    file.add<Number>(
      "connectivity", corners, [&](const std::size_t k, Number *out) {
        for (const std::uint32_t corner : layers[k].corners)
          *out++ = {std::int32_t(own_points.start + points[k] + corner)};
      });
    file.add<Number>("offsets", cells, [&](const std::size_t k, Number *out) {
      std::int32_t end = own_corners.start + corners[k];
      for (const std::uint8_t count : layers[k].n_corners)
        *out++ = {end += count};
    });
    using Type = std::array<std::uint8_t, 1>;
    file.add<Type>("types", cells, [&](const std::size_t k, Type *out) {
      static constexpr std::array<std::uint8_t, 3> line_triangle_quadrilateral =
        {3, 5, 9};
      for (const std::uint8_t count : layers[k].n_corners)
        *out++ = {line_triangle_quadrilateral[count - 2]};
    });

    file.markup << "</Cells>\n<PointData>\n";
    for (const unsigned int side : {0, 1})
      {
        const std::string ending = side == 0 ? "_inside" : "_outside";
        add_to_points("u" + ending, [&, side](const Point &point) {
          return std::array{float(surface.values(point).u[side])};
        });
        add_to_points("flux" + ending, [&, side](const Point &point) {
          return single(surface.values(point).flux[side]);
        });
        add_to_points("normal_flux" + ending, [&](const Point &point) {
          return std::array{float(surface.values(point).normal_flux)};
        });
      }
    add_to_points("normal", [&](const Point &point) {
      return single(surface.values(point).normal);
    });
    add_to_points("interface", [](const Point &point) {
      return std::array{point.vertex.pair};
    });
    file.markup << "</PointData>\n</Piece>\n</UnstructuredGrid>\n";
    file.stage(name, files);
  }

  DataTable scan_interface_table(const ThinnedSurface &surface,
                                 const bool            is_named)
  {
    const Slab          &slab = surface.flux.surface.slab;
    const ThinnedSurface table(surface, most_table_rows);
    std::vector<double>  numbers;
    for (const ThinnedSurface::Layer &layer : table.layers)
      for (const ThinnedSurface::Point &point : layer.points)
        if (const SurfacePoint values = table.values(point); values.weight != 0)
          for_interface_columns(
            slab.grid.dim,
            is_named,
            table.position(point),
            values,
            point.vertex.pair,
            [&](const double value) { numbers.push_back(value); });
    return {interface_columns(slab.grid.dim, is_named),
            concatenate(numbers, slab.communicator)};
  }

  void stage_scan_csv(const ThinnedSurface &surface,
                      const bool            is_named,
                      const std::string    &name,
                      StagedFiles          &files)
  {
    const Slab       &slab = surface.flux.surface.slab;
    const std::string text =
      join(interface_columns(slab.grid.dim, is_named), ",") + '\n';

    const ThinnedSurface     table(surface, most_table_rows);
    std::vector<std::string> texts(table.layers.size());
    for_ranges(
      texts.size(), 1, [&](const std::size_t from, const std::size_t to) {
        for (std::size_t k = from; k < to; ++k)
          for (const ThinnedSurface::Point &point : table.layers[k].points)
            add_row(table, point, is_named, texts[k]);
      });

    std::size_t n_bytes = 0;
    for (const std::string &rows : texts)
      n_bytes += rows.size();
    std::uint64_t place =
      text.size() + RankShare(n_bytes, slab.communicator).start;
    on_rank_zero(slab.communicator, [&] { files.write(name, text); });
    files.fill_in(
      name,
      [&](const StagedFiles::WriteAt &write_at) {
        for (const std::string &rows : texts)
          write_at(std::exchange(place, place + rows.size()), rows);
      },
      slab.communicator);
  }
} // namespace Interflux::internal
