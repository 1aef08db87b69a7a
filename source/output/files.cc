#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/output/cell_view.h>
#include <interflux/internal/output/field_files.h>
#include <interflux/internal/output/interface_columns.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/output/files.h>

#include <charconv>

namespace Interflux
{
  namespace internal
  {
    namespace
    {
      /// Ranks prepare this much text at the same time, and the rest in their
      /// turn. More would cost memory, and less would leave ranks idle.
      constexpr std::size_t csv_buffer_size = std::size_t(16) << 20;

      template <int dim>
      void append_row(const InterfacePoint<dim> &point,
                      const bool                 is_named,
                      std::string               &text)
      {
        // A double needs at most 24 characters.
        std::array<char, (4 * dim + 4) * 25> row;
        char                                *end = row.data();

        const auto add = [&](const double value) {
          end    = std::to_chars(end, end + 24, value).ptr;
          *end++ = ',';
        };
        for_interface_columns(
          dim, is_named, point.point, point, point.interface, add);
        end[-1] = '\n';
        text.append(row.data(), end);
      }

      void write_whole(const std::filesystem::path              &directory,
                       MPI_Comm                                  communicator,
                       const std::function<void(StagedFiles &)> &stage)
      {
        on_rank_zero(communicator, [&] {
          if (!directory.empty())
            std::filesystem::create_directories(directory);
        });
        StagedFiles files(directory);
        stage(files);
        files.commit(communicator);
      }
    } // namespace

    template <int dim>
    MPI_Comm communicator_of(const Solution<dim> &solution)
    {
      return solution.triangulation().get_communicator();
    }

    template <int dim>
    DataTable interface_table(const Solution<dim> &solution)
    {
      const bool is_named = CellView<dim>(solution).has_named_materials();
      std::vector<double> values;
      for (const InterfacePoint<dim> &point : solution.interface_points())
        for_interface_columns(
          dim,
          is_named,
          point.point,
          point,
          point.interface,
          [&](const double value) { values.push_back(value); });
      return {interface_columns(dim, is_named),
              concatenate(values, communicator_of(solution))};
    }

    template <int dim>
    void stage_csv(const Solution<dim> &solution,
                   const std::string   &name,
                   StagedFiles         &files)
    {
      MPI_Comm    communicator = communicator_of(solution);
      const auto &points       = solution.interface_points();

      const bool  is_named = CellView<dim>(solution).has_named_materials();
      std::string buffer;
      auto        next        = points.begin();
      const auto  fill_buffer = [&] {
        buffer.clear();
        while (next != points.end() && buffer.size() < csv_buffer_size)
          append_row(*next++, is_named, buffer);
      };
      const auto write_rows = [&](std::ostream &out) {
        for (; !buffer.empty() && out; fill_buffer())
          out << buffer;
      };

      on_rank_zero(communicator, [&] {
        files.write(name, join(interface_columns(dim, is_named), ",") + '\n');
      });
      collectively(communicator, fill_buffer);
      for (int turn = 0; turn < n_ranks_in(communicator); ++turn)
        collectively(communicator, [&] {
          if (turn == rank_in(communicator) && !buffer.empty())
            files.append(name, write_rows);
        });
    }
  } // namespace internal

  template <int dim>
  void write_vtu(const Solution<dim>         &solution,
                 const std::filesystem::path &directory,
                 const std::string           &suffix)
  {
    internal::write_whole(directory,
                          internal::communicator_of(solution),
                          [&](internal::StagedFiles &files) {
                            internal::stage_vtu(solution, suffix, files);
                          });
  }

  template <int dim>
  void write_csv(const Solution<dim>         &solution,
                 const std::filesystem::path &file)
  {
    internal::write_whole(file.parent_path(),
                          internal::communicator_of(solution),
                          [&](internal::StagedFiles &files) {
                            internal::stage_csv(
                              solution, file.filename().string(), files);
                          });
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template DataTable internal::interface_table(const Solution<dim> &);         \
  template MPI_Comm  internal::communicator_of(const Solution<dim> &);         \
  template void      internal::stage_csv(                                      \
    const Solution<dim> &, const std::string &, internal::StagedFiles &); \
  template void write_vtu(const Solution<dim> &,                               \
                          const std::filesystem::path &,                       \
                          const std::string &);                                \
  template void write_csv(const Solution<dim> &, const std::filesystem::path &);

  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux
