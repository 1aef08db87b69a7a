#include <interflux/internal/application/case_run.h>
#include <interflux/internal/application/parameter_listing.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/output/answer_text.h>
#include <interflux/internal/output/directory.h>
#include <interflux/internal/output/named_answers.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/output/summary_json.h>
#include <interflux/internal/output/terminal.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux
{
  namespace internal
  {
    namespace
    {
      void require_fields(const CaseRun &state)
      {
        if (!state.options.keeps_fields)
          throw InputError(
            "", "The run has kept no fields. Set RunOptions::keeps_fields.");
      }

      /// The place of some @p fields. The summary describes the last time, and
      /// otherwise the first direction or terminal.
      std::size_t place_of_fields(const CaseRun       &state,
                                  const Result::Fields fields)
      {
        require_fields(state);
        const std::size_t count = state.field_names().size();
        if (fields >= count)
          throw InputError(
            "",
            "There are no fields number " + std::to_string(*fields) +
              ". The last are number " + std::to_string(count - 1) + ".");
        return fields.value_or(state.cycles.back().time ? count - 1 : 0);
      }

      void require_image(const CaseRun &state)
      {
        if (!has_image(state.used))
          throw InputError("",
                           "The problem has no image, and so no voxels. "
                           "Evaluate the solution at points of your own.");
      }
    } // namespace
  }   // namespace internal

  Result::Result(std::shared_ptr<const internal::CaseRun> run)
    : state(std::move(run))
  {}

  const Summary &Result::summary() const
  {
    return state->cycles.back();
  }

  bool Result::is_accurate() const
  {
    return state->is_accurate;
  }

  std::vector<std::string> Result::warnings() const
  {
    return internal::all_warnings(state->description, state->cycles);
  }

  Case::Named<double> Result::boundary_fluxes() const
  {
    return internal::named_boundary_fluxes(state->description, summary());
  }

  std::vector<NamedAnswer> Result::named_answers() const
  {
    return internal::answers_in(json());
  }

  const Case &Result::used() const
  {
    return state->used;
  }

  std::string Result::json() const
  {
    return internal::summary_json(state->description, state->cycles, true);
  }

  std::string Result::answers() const
  {
    std::string text;
    for (const internal::Facts &facts : internal::answer_paragraphs(
           state->description, summary(), used().dimension))
      text += (text.empty() ? "" : "\n\n") + internal::aligned_text(facts);
    return text;
  }

  DataTable Result::history() const
  {
    return state->history;
  }

  std::vector<std::string> Result::field_names() const
  {
    internal::require_fields(*state);
    return state->field_names();
  }

  DataTable Result::interface(const Fields fields) const
  {
    return state->interface(internal::place_of_fields(*state, fields));
  }

  DataTable Result::evaluate(const std::vector<double> &coordinates,
                             const Fields               fields) const
  {
    const std::size_t dim   = used().dimension,
                      place = internal::place_of_fields(*state, fields);
    MPI_Comm communicator   = state->options.communicator;
    internal::collectively(communicator, [&] {
      if (coordinates.size() % dim != 0)
        throw InputError(
          "", "Each point needs " + std::to_string(dim) + " coordinates.");
    });

    const internal::SerialBlas serial_blas;
    const internal::RankShare  own(coordinates.size() / dim, communicator);
    DataTable                  table = {
                       {"u"},
                       state->evaluate(internal::concatenate(coordinates, communicator), place)};
    for (std::size_t d = 0; d < dim; ++d)
      table.columns.push_back(std::string("flux_") + "xyz"[d]);
    table.values.erase(table.values.begin(),
                       table.values.begin() +
                         static_cast<std::ptrdiff_t>(own.start * (dim + 1)));
    table.values.resize(coordinates.size() / dim * (dim + 1));
    return table;
  }

  Image Result::u_in_voxels(const Fields fields) const
  {
    internal::require_image(*state);
    Image image = state->u_in_voxels(internal::place_of_fields(*state, fields));
    if (!image.owner)
      image.owner = state;
    return image;
  }

  std::vector<double> Result::flux_in_voxels(const Fields fields) const
  {
    internal::require_image(*state);
    return state->flux_in_voxels(internal::place_of_fields(*state, fields));
  }

  template <int dim>
  const Solution<dim> &Result::solution(const Fields fields) const
  {
    const Solution<dim> *found = internal::solution_of<dim>(
      *state, internal::place_of_fields(*state, fields));
    if (found == nullptr)
      throw InputError("",
                       "The run has no finite element solution in " +
                         std::to_string(dim) + "D.");
    return *found;
  }

  std::string Result::report() const
  {
    internal::require_fields(*state);
    return state->report();
  }

  std::vector<std::string>
  Result::write(const std::filesystem::path &directory) const
  {
    internal::require_fields(*state);
    if (used().dimension == 1 && internal::rank_in(state->all_ranks) > 0)
      return {};

    Case written                    = used();
    written.output.directory        = directory;
    internal::RunDescription target = state->description;
    target.directory                = directory;
    target.parameters               = internal::list_values(written);
    target.is_silent                = true;

    const internal::SerialBlas    serial_blas;
    const internal::DirectoryLock lock(directory, target.communicator);
    return state->write(target);
  }

  template const Solution<1> &Result::solution(Fields) const;
  template const Solution<2> &Result::solution(Fields) const;
  template const Solution<3> &Result::solution(Fields) const;
} // namespace Interflux
