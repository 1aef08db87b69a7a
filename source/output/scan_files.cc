#include <interflux/internal/base/collective.h>
#include <interflux/internal/output/scan_files.h>

#include <boost/iostreams/device/back_inserter.hpp>
#include <boost/iostreams/stream.hpp>

#include <algorithm>
#include <charconv>
#include <cstring>
#include <sstream>

namespace Interflux::internal
{
  using namespace Scans;

  namespace
  {
    /// A table is read as text.
    constexpr double most_table_rows = 1e5;
    void             append_in_turn(const Slab                 &slab,
                                    const std::string          &name,
                                    const StagedFiles::Content &content,
                                    StagedFiles                &files)
    {
      // While the first rank writes, the others work out what they will.
      std::string text;
      boost::iostreams::stream<
        boost::iostreams::back_insert_device<std::string>>
        waiting(text);
      waiting.exceptions(std::ios::badbit);
      collectively(slab.communicator, [&] {
        if (slab.rank == 0)
          files.append(name, content);
        else
          content(waiting);
        waiting.flush();
      });
      for (int turn = 1; turn < slab.n_ranks; ++turn)
        collectively(slab.communicator, [&] {
          if (turn == slab.rank)
            files.append(name, [&](std::ostream &out) { out << text; });
        });
    }

    template <typename Number>
    void write_bytes(const Number     *values,
                     const std::size_t count,
                     std::ostream     &out)
    {
      out.write(reinterpret_cast<const char *>(values), count * sizeof(Number));
    }

    /// An XML file of VTK whose arrays follow the markup as raw bytes.
    class AppendedFile
    {
    public:
      explicit AppendedFile(const Slab &slab, const std::string &type)
        : slab(slab)
      {
        markup.precision(17);
        markup << "<?xml version=\"1.0\"?>\n<VTKFile type=\"" << type
               << "\" version=\"1.0\" byte_order=\""
               << (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "Big" : "Little")
               << "Endian\" header_type=\"UInt64\">\n";
      }

      std::ostringstream markup;

      /// Declare an array of which `content` writes this rank's @p count
      /// tuples.
      template <typename Number>
      void add(const std::string   &name,
               const unsigned int   n_components,
               const std::size_t    count,
               StagedFiles::Content content)
      {
        markup << "<DataArray type=\""
               << (std::is_floating_point_v<Number> ? "Float" :
                   std::is_signed_v<Number>         ? "Int" :
                                                      "UInt")
               << 8 * sizeof(Number) << "\" Name=\"" << name << '"';
        if (n_components > 1)
          markup << " NumberOfComponents=\"" << n_components << '"';
        markup << " format=\"appended\" offset=\"" << offset << "\"/>\n";
        const std::uint64_t bytes = sum_over_ranks(count, slab.communicator) *
                                    n_components * sizeof(Number);
        arrays.emplace_back(bytes, std::move(content));
        offset += sizeof(bytes) + bytes;
      }

      /// The same for an array of std::array tuples in parts that have the
      /// given @p starts. `fill(part, tuples)` writes one part.
      template <typename Tuple, typename Fill>
      void add_parts(const std::string              &name,
                     const std::vector<std::size_t> &starts,
                     const Fill                     &fill)
      {
        add<typename Tuple::value_type>(
          name,
          std::tuple_size_v<Tuple>,
          starts.back(),
          [=](std::ostream &out) {
            std::vector<Tuple> batch;
            for (std::size_t first = 0, end = 0; first + 1 < starts.size();
                 first = end)
              {
                while (end + 1 < starts.size() &&
                       starts[end] - starts[first] < 1 << 16)
                  ++end;
                batch.resize(starts[end] - starts[first]);
                for_ranges(
                  end - first,
                  1,
                  [&](const std::size_t from, const std::size_t to) {
                    for (std::size_t part = first + from; part < first + to;
                         ++part)
                      fill(part, batch.data() + (starts[part] - starts[first]));
                  });
                write_bytes(batch.data(), batch.size(), out);
              }
          });
      }
      void stage(const std::string &name, StagedFiles &files) const
      {
        collectively(slab.communicator, [&] {
          if (slab.rank == 0)
            files.write(name,
                        markup.str() + "<AppendedData encoding=\"raw\">\n_");
        });
        for (const auto &array : arrays)
          append_in_turn(
            slab,
            name,
            [&](std::ostream &out) {
              if (slab.rank == 0)
                write_bytes(&array.first, 1, out);
              array.second(out);
              if (&array == &arrays.back() && slab.rank + 1 == slab.n_ranks)
                out << "\n</AppendedData>\n</VTKFile>\n";
            },
            files);
      }

    private:
      const Slab                                                 &slab;
      std::uint64_t                                               offset = 0;
      std::vector<std::pair<std::uint64_t, StagedFiles::Content>> arrays;
    };

    /// The sum of @p count over the ranks before this one.
    std::int64_t start_of_rank(const std::int64_t count, const Slab &slab)
    {
      std::int64_t end;
      MPI_Scan(&count, &end, 1, MPI_INT64_T, MPI_SUM, slab.communicator);
      return end - count;
    }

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
      const auto add_vector = [&](const Vector3 &vector) {
        std::for_each_n(vector.begin(), table.flux.surface.slab.grid.dim, add);
      };
      add_vector(table.position(point));
      add_vector(values.normal);
      add(values.weight);
      add(values.u[0]);
      add(values.u[1]);
      add_vector(values.flux[0]);
      add_vector(values.flux[1]);
      if (is_named)
        add(point.vertex.pair);
      end[-1] = '\n';
      text.append(line.data(), end);
    }

    /// Writes what `fill(row, values)` gives for each row, filled on all
    /// threads.
    template <typename Number, typename Fill>
    StagedFiles::Content by_rows(const Slab &slab, const Fill &fill)
    {
      return [&slab, fill](std::ostream &out) {
        const Index         n = slab.grid.extent[0], batch = 1 + (1 << 18) / n;
        std::vector<Number> values(batch * n);
        for (Index first = 0; first < slab.n_rows(); first += batch)
          {
            const Index count = std::min(batch, slab.n_rows() - first);
            for_ranges(
              count, 1 + batch / 8, [&](const Index from, const Index to) {
                for (Index r = from; r < to; ++r)
                  fill(slab.row(first + r), &values[r * n]);
              });
            write_bytes(values.data(), count * n, out);
          }
      };
    }
  } // namespace

  void stage_scan_volume(const Network            &network,
                         const LargeArray<double> &u,
                         const std::string        &name,
                         StagedFiles              &files)
  {
    const Slab       &slab = network.slab;
    const ImageGrid  &grid = slab.grid;
    const Index       n = grid.extent[0], count = n * slab.n_rows();
    const std::string extent =
      "0 " + std::to_string(n) + " 0 " + std::to_string(grid.extent[1]) +
      " 0 " + std::to_string(grid.dim == 3 ? grid.extent[2] : 0);

    AppendedFile file(slab, "ImageData");
    file.markup << "<ImageData WholeExtent=\"" << extent << "\" Origin=\""
                << grid.origin[0] << ' ' << grid.origin[1] << ' '
                << grid.origin[2] << "\" Spacing=\"" << grid.spacing[0] << ' '
                << grid.spacing[1] << ' ' << grid.spacing[2]
                << "\">\n<Piece Extent=\"" << extent
                << "\">\n<CellData Scalars=\"u\">\n";
    file.add<float>(
      "u", 1, count, by_rows<float>(slab, [&](const Row &row, float *values) {
        std::copy_n(&u[row.start], n, values);
      }));
    file.add<float>("flux_magnitude",
                    1,
                    count,
                    by_rows<float>(slab, [&](const Row &row, float *values) {
                      network.flux_sizes(u, row, 0, n, values);
                    }));
    file.add<MaterialIndex>(
      "material",
      1,
      count,
      by_rows<MaterialIndex>(slab, [&](const Row &row, MaterialIndex *values) {
        std::copy_n(&network.microstructure.material(row.start), n, values);
      }));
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
    const auto total                       = [&](const std::size_t count) {
      return static_cast<std::uint64_t>(
        sum_over_ranks(count, slab.communicator));
    };

    AppendedFile file(slab, "UnstructuredGrid");
    const auto add_to_points = [&](const std::string &name, const auto &tuple) {
      using Tuple = decltype(tuple(Point()));
      file.add_parts<Tuple>(
        name, points, [&layers, tuple](const std::size_t k, Tuple *out) {
          std::transform(
            layers[k].points.begin(), layers[k].points.end(), out, tuple);
        });
    };
    file.markup << "<UnstructuredGrid>\n<Piece NumberOfPoints=\""
                << total(points.back()) << "\" NumberOfCells=\""
                << total(cells.back()) << "\">\n<Points>\n";
    add_to_points("Points", [&](const Point &point) {
      return single(surface.position(point));
    });

    file.markup << "</Points>\n<Cells>\n";
    using Number                    = std::array<std::int32_t, 1>;
    const std::int64_t first_point  = start_of_rank(points.back(), slab),
                       first_corner = start_of_rank(corners.back(), slab);
    file.add_parts<Number>(
      "connectivity", corners, [&](const std::size_t k, Number *out) {
        for (const std::uint32_t corner : layers[k].corners)
          *out++ = {std::int32_t(first_point + points[k] + corner)};
      });
    file.add_parts<Number>(
      "offsets", cells, [&](const std::size_t k, Number *out) {
        std::int32_t end = first_corner + corners[k];
        for (const std::uint8_t count : layers[k].n_corners)
          *out++ = {end += count};
      });
    using Type = std::array<std::uint8_t, 1>;
    file.add_parts<Type>("types", cells, [&](const std::size_t k, Type *out) {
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

  void stage_scan_csv(const ThinnedSurface &surface,
                      const bool            is_named,
                      const std::string    &name,
                      StagedFiles          &files)
  {
    const Slab        &slab = surface.flux.surface.slab;
    const unsigned int dim  = slab.grid.dim;
    std::string        text;
    const auto         add_names = [&](const std::string &prefix) {
      for (unsigned int d = 0; d < dim; ++d)
        text += prefix + "xyz"[d] + ",";
    };
    add_names("");
    add_names("n");
    text += "weight,u_inside,u_outside,";
    add_names("flux_inside_");
    add_names("flux_outside_");
    text += is_named ? "interface," : "";
    text.back() = '\n';
    collectively(slab.communicator, [&] {
      if (slab.rank == 0)
        files.write(name, text);
    });

    const ThinnedSurface     table(surface, most_table_rows);
    std::vector<std::string> texts(table.layers.size());
    for_ranges(
      texts.size(), 1, [&](const std::size_t from, const std::size_t to) {
        for (std::size_t k = from; k < to; ++k)
          for (const ThinnedSurface::Point &point : table.layers[k].points)
            add_row(table, point, is_named, texts[k]);
      });
    append_in_turn(
      slab,
      name,
      [&](std::ostream &out) {
        for (const std::string &rows : texts)
          out << rows;
      },
      files);
  }
} // namespace Interflux::internal
