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
    /// A viewer turns a million facets smoothly, and a table is read as text.
    constexpr double most_surface_points = 1e6, most_table_rows = 1e5;

    void append_in_turn(const Slab                 &slab,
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

      /// The same for an array whose tuple i is the std::array `tuple(i)`.
      template <typename Tuple>
      void add_tuples(const std::string &name,
                      const std::size_t  count,
                      const Tuple       &tuple)
      {
        using Entries = decltype(tuple(0));
        add<typename Entries::value_type>(
          name, std::tuple_size_v<Entries>, count, [=](std::ostream &out) {
            std::vector<Entries> batch(1 << 16);
            for (std::size_t first = 0; first < count; first += batch.size())
              {
                const std::size_t size = std::min(batch.size(), count - first);
                for_ranges(size,
                           1 << 13,
                           [&](const std::size_t from, const std::size_t to) {
                             for (std::size_t i = from; i < to; ++i)
                               batch[i] = tuple(first + i);
                           });
                write_bytes(batch.data(), size, out);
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

  ThinnedSurface thin_for_files(const SurfaceFlux &flux, const bool with_cells)
  {
    return {flux, most_surface_points, with_cells};
  }

  void stage_scan_surface(const ThinnedSurface &surface,
                          const std::string    &name,
                          StagedFiles          &files)
  {
    const Slab       &slab   = surface.flux.surface.slab;
    const auto       &points = surface.points;
    const std::size_t n = points.size(), n_cells = surface.ends.size();
    const auto        total = [&](const std::size_t count) {
      return static_cast<std::uint64_t>(
        sum_over_ranks(count, slab.communicator));
    };

    AppendedFile file(slab, "UnstructuredGrid");
    file.markup << "<UnstructuredGrid>\n<Piece NumberOfPoints=\"" << total(n)
                << "\" NumberOfCells=\"" << total(n_cells) << "\">\n<Points>\n";
    file.add_tuples("Points", n, [&](const std::size_t i) {
      return single(surface.position(points[i]));
    });

    file.markup << "</Points>\n<Cells>\n";
    const std::int64_t first_point = start_of_rank(n, slab),
                       first_corner =
                         start_of_rank(surface.corners.size(), slab);
    file.add_tuples(
      "connectivity", surface.corners.size(), [&](const std::size_t i) {
        return std::array{std::int32_t(first_point + surface.corners[i])};
      });
    file.add_tuples("offsets", n_cells, [&](const std::size_t i) {
      return std::array{std::int32_t(first_corner + surface.ends[i])};
    });
    file.add_tuples("types", n_cells, [&](const std::size_t i) {
      constexpr std::array<std::uint8_t, 3> line_triangle_quadrilateral = {
        3, 5, 9};
      return std::array{
        line_triangle_quadrilateral[surface.ends[i] -
                                    (i > 0 ? surface.ends[i - 1] : 0) - 2]};
    });

    file.markup << "</Cells>\n<PointData>\n";
    for (const unsigned int side : {0, 1})
      {
        const std::string ending = side == 0 ? "_inside" : "_outside";
        file.add_tuples("u" + ending, n, [&, side](const std::size_t i) {
          return std::array{float(surface.values(points[i]).u[side])};
        });
        file.add_tuples("flux" + ending, n, [&, side](const std::size_t i) {
          return single(surface.values(points[i]).flux[side]);
        });
        file.add_tuples("normal_flux" + ending, n, [&](const std::size_t i) {
          return std::array{float(surface.values(points[i]).normal_flux)};
        });
      }
    file.add_tuples("normal", n, [&](const std::size_t i) {
      return single(surface.values(points[i]).normal);
    });
    file.add_tuples("interface", n, [&](const std::size_t i) {
      return std::array{points[i].vertex.pair};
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
    constexpr std::size_t    batch = 4096;
    std::vector<std::string> texts((table.points.size() + batch - 1) / batch);
    for_ranges(
      texts.size(), 1, [&](const std::size_t from, const std::size_t to) {
        for (std::size_t i = from * batch;
             i < std::min(to * batch, table.points.size());
             ++i)
          add_row(table, table.points[i], is_named, texts[i / batch]);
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
