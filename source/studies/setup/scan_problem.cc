#include <interflux/internal/import/formulas/formula_function.h>
#include <interflux/internal/problem/materials.h>
#include <interflux/internal/problem/refusals.h>
#include <interflux/internal/studies/checks.h>
#include <interflux/internal/studies/combinations.h>
#include <interflux/internal/studies/setup/equations.h>
#include <interflux/internal/studies/setup/scan_data_watch.h>
#include <interflux/internal/studies/setup/scan_problem.h>

namespace Interflux::internal
{
  namespace
  {
    using Scans::Datum;
    using Scans::Site;

    template <int dim>
    Point<dim> point_of(const Scans::Vector3 &coordinates)
    {
      Point<dim> point;
      for (unsigned int d = 0; d < dim; ++d)
        point[d] = coordinates[d];
      return point;
    }

    /// @p value, or an InputError for @p key unless the voxels can have it as
    /// their conductivity.
    template <int dim>
    double checked_conductivity(const double      value,
                                const char       *key,
                                const Point<dim> &point)
    {
      if (!std::isnormal(static_cast<float>(checked_sign(value, key, point))))
        throw InputError(
          key,
          "The conductivity is " + to_text(value) + " at the point " +
            to_text(point) +
            ". It must be from 1e-37 to 1e38. Only a constant 0 makes a void, "
            "so give such voxels a Material with their Labels.");
      return value;
    }

    bool uses_u(const Formula &formula)
    {
      return (formula.state() & with_u) != 0;
    }

    bool uses_t(const Expression &value, const Definitions &definitions)
    {
      return !value.empty() &&
             (Formula::of(value, definitions).state() & with_t) != 0;
    }

    /// Turns formulas into data that check their values as they are read.
    template <int dim>
    struct DatumMaker
    {
      /// Such as checked(), which throws for a key.
      using Check = double (*)(double, const char *, const Point<dim> &);

      Datum operator()(const Formula     &formula,
                       const std::string &key,
                       const Check        check) const
      {
        if (const std::optional<double> value = formula.constant())
          return {check(*value, key.c_str(), {})};
        return {0, [formula, key, check, maker = *this](const Site &site) {
                  return check(formula(maker.variables(site, 0)),
                               key.c_str(),
                               point_of<dim>(site.point));
                }};
      }

      /// A conductivity that is a law of u. It throws InputError where it is
      /// not positive.
      Datum conductivity_law(const Formula     &formula,
                             const std::string &key) const
      {
        return {
          0, [formula, key, maker = *this](const Site &site) {
            const double value = formula(maker.variables(site, site.u));
            if (!(value > 0) || !std::isnormal(static_cast<float>(value)))
              throw InputError(
                key,
                "This law " +
                  without_value(
                    site.u, {site.point.begin(), site.point.begin() + dim}) +
                  ", where it gives " + to_text(value) + ".");
            return value;
          }};
      }

      /// The law of one formula, or that of a transfer with its coefficient and
      /// its ambient value.
      Scans::LawOfU law(const std::vector<Formula> &formulas,
                        const std::string          &key) const
      {
        return {[formulas, maker = *this](const Site &site, const double u) {
                  const Variables at = maker.variables(site, u);
                  return formulas[0](at) *
                         (formulas.size() > 1 ? u - formulas[1](at) : 1);
                },
                key};
      }

      Scans::Condition operator()(const BoundaryFormulas &given) const
      {
        if (std::any_of(given.formulas.begin(), given.formulas.end(), uses_u))
          return {
            Scans::Condition::flux, {}, {}, law(given.formulas, given.key)};
        if (given.kind == BoundaryCondition<1>::transfer)
          return {Scans::Condition::transfer,
                  (*this)(given.formulas[1], given.key, &checked<dim>),
                  (*this)(given.formulas[0], given.key, &checked_sign<dim>)};
        return {given.kind == BoundaryCondition<1>::value ?
                  Scans::Condition::value :
                  Scans::Condition::flux,
                (*this)(given.formulas[0], given.key, &checked<dim>)};
      }

      State<dim> state(const Site &site, const double u = 0) const
      {
        return {point_of<dim>(site.point),
                *time,
                u,
                point_of<dim>(site.normal),
                site.material == outside_material ? outside : inside};
      }

      Variables variables(const Site &site, const double u) const
      {
        Variables all = variables_at<dim>(state(site, u));
        all.back()    = samples.empty() ? 0 : samples[site.voxel];
        return all;
      }

      const Scans::LargeArray<float>     &samples;
      const unsigned int                  outside_material;
      const std::shared_ptr<const double> time;
    };

    /// The conductivity of a material that is no void: one entry, or the
    /// diagonal if its entries differ.
    template <int dim>
    std::vector<Datum>
    conductivity_of(const Titled<Case::Coefficients> &material,
                    const Definitions                &definitions,
                    const DatumMaker<dim>            &make)
    {
      const Expressions &entries = material.data->conductivity;
      const std::size_t  step    = entries.size() == dim * dim ? dim + 1 : 1;
      std::vector<Datum> diagonal;
      bool               is_scalar = true;
      for (std::size_t k = 0; k < entries.size(); k += step)
        {
          const Formula formula = Formula::of(entries[k], definitions);
          diagonal.push_back(
            uses_u(formula) ?
              make.conductivity_law(formula, material.title + "/Conductivity") :
              make(formula,
                   material.title + "/Conductivity",
                   formula.constant() ? &checked_sign<dim> :
                                        &checked_conductivity<dim>));
          // Beside an entry that varies, a constant one has not been checked
          // yet.
          if (diagonal.back().is_zero())
            checked_conductivity(
              0, (material.title + "/Conductivity").c_str(), Point<dim>());
          is_scalar = is_scalar && formula.constant() == diagonal[0].constant;
        }
      diagonal.resize(is_scalar ? 1 : diagonal.size());
      return diagonal;
    }

    /// Fill in the names, the laws and the sources of the materials.
    template <int dim>
    void read_materials(const Case                            &given,
                        const std::shared_ptr<Materials<dim>> &materials,
                        const DatumMaker<dim>                 &make,
                        ScanProblem                           &problem)
    {
      const Definitions                definitions = definitions_of(given);
      const auto                       titled      = materials_of(given);
      const std::vector<unsigned int> &used        = materials->used();
      AssertDimension(titled.size(), used.size());
      problem.laws       = Scans::Laws(std::vector<double>(used.size()));
      problem.source_key = "Boundary/Fluxes";
      problem.loads.sources.resize(used.size());
      problem.loads.source_laws.resize(used.size());
      for (unsigned int m = 0; m < used.size(); ++m)
        {
          const Coefficients<dim>  &material = (*materials)[used[m]];
          const Case::Coefficients &data     = *titled[m].data;
          problem.names.push_back(material.name);
          if (material.is_void)
            continue;
          problem.laws[m].conductivity =
            conductivity_of(titled[m], definitions, make);
          for (const Expression &entry : data.conductivity)
            {
              problem.laws.has_conductivity_of_u |=
                uses_u(Formula::of(entry, definitions));
              problem.links_follow_t |= uses_t(entry, definitions);
            }
          if (given.time.end.number() > 0)
            problem.laws[m].capacity =
              data.capacity.empty() ?
                Datum{1} :
                make(Formula::of(data.capacity, definitions),
                     material.section + "/Capacity",
                     &checked_sign<dim>);
          if (material.material.reaction)
            problem.laws[m].reaction =
              make(Formula::of(data.reaction, definitions),
                   material.section + "/Reaction",
                   &checked_sign<dim>);
          if (!material.material.source)
            continue;
          problem.source_key = material.source_key;
          if (material.material.power)
            problem.loads.sources[m].function =
              [materials, own = &material, time = make.time](const Site &site) {
                return own->source(point_of<dim>(site.point), *time);
              };
          else if (const Formula source = Formula::of(data.source, definitions);
                   uses_u(source))
            problem.loads.source_laws[m] =
              make.law({source}, material.source_key);
          else
            problem.loads.sources[m] =
              make(source, material.source_key, &checked<dim>);
        }
    }

    /// The condition that a contact's @p law gives between the voxels. The law
    /// lives as long as the @p materials.
    template <int dim>
    Scans::ContactCondition
    condition_of(const ContactLaw<dim>                 &law,
                 const std::shared_ptr<Materials<dim>> &materials,
                 const DatumMaker<dim>                 &make)
    {
      Scans::ContactCondition condition;
      condition.key          = law.law_key;
      condition.is_partition = law.is_partition();
      if (law.law)
        condition.law = [&law, materials, make](const Site  &site,
                                                const double u_inside,
                                                const double u_outside) {
          State<dim> state = make.state(site);
          state.u_inside   = u_inside;
          state.u_outside  = u_outside;
          return law.drive(state);
        };
      else
        condition.resistance_and_jump =
          [&law, materials, make](const Site &site) {
            const State<dim> state = make.state(site);
            const Jumps jumps = law.check(law.unchecked_at(state), state.point);
            return std::array{jumps.resistance, jumps.solution};
          };
      return condition;
    }

    template <int dim>
    void read_contacts(const Case                            &given,
                       const std::shared_ptr<Materials<dim>> &materials,
                       const DatumMaker<dim>                 &make,
                       ScanProblem                           &problem)
    {
      const std::vector<unsigned int> &used = materials->used();
      const auto place_of                   = [&](const unsigned int material) {
        return Scans::MaterialIndex(
          std::find(used.begin(), used.end(), material) - used.begin());
      };
      for (unsigned int a = 0; a < used.size(); ++a)
        for (unsigned int b = 0; b < a; ++b)
          {
            const auto [first, second] = materials->oriented(used[a], used[b]);
            problem.oriented.push_back({place_of(first), place_of(second)});
          }

      const Definitions definitions = definitions_of(given);
      for (const auto &typed : contacts_of(given))
        for (const auto &[pair, law] : materials->contacts())
          {
            if (law.section != typed.title)
              continue;

            const Case::ContactLaw &data = *typed.data;
            if (!law.law && !law.data.solution_jump &&
                constant_of(data.resistance, definitions))
              {
                problem.laws.set_resistance(
                  place_of(pair[0]),
                  place_of(pair[1]),
                  law.check(law.unchecked_at({}), {}).resistance);
                continue;
              }

            Scans::ContactCondition condition =
              condition_of(law, materials, make);
            condition.inside = place_of(pair[0]);
            problem.laws.set_contact(place_of(pair[1]), condition);
            problem.laws.has_contact_of_u |= law.law.has_value();
            problem.links_follow_t |= uses_t(data.resistance, definitions) ||
                                      uses_t(data.solution_jump, definitions);
          }
    }

    /// The number in Scans::Loads of the skin of the void with a @p name.
    unsigned int skin_of(const std::string &name, const ScanProblem &problem)
    {
      return Scans::first_skin +
             (std::find(problem.names.begin(), problem.names.end(), name) -
              problem.names.begin());
    }

    /// Hold an @p electrode at zero, and return its boundaries.
    std::vector<unsigned int> add_electrode(const Settings::Terminal &electrode,
                                            ScanProblem              &problem)
    {
      std::vector<unsigned int> boundaries(electrode.boundary_ids.begin(),
                                           electrode.boundary_ids.end());
      for (const std::string &name : electrode.skins())
        boundaries.push_back(skin_of(name, problem));
      problem.loads.hold(boundaries, 0);
      return boundaries;
    }

    /// Tell the laws what the skins' conditions add to the network.
    void add_skin_laws(ScanProblem &problem)
    {
      for (unsigned int m = 0; m < problem.names.size(); ++m)
        if (const Scans::Condition &condition =
              problem.loads.conditions[Scans::first_skin + m];
            !condition.is_insulated())
          problem.laws[m].skin = condition.kind == Scans::Condition::value ?
                                   Datum{INFINITY} :
                                   condition.coefficient;
    }

    /// The initial values. A steady problem without any takes the mean of the
    /// constant values that the @p boundaries prescribe or tend to.
    template <int dim>
    std::vector<Datum> start_of(const Case            &given,
                                const Boundaries      &boundaries,
                                const DatumMaker<dim> &make)
    {
      std::vector<Datum> start;
      for (const auto &material : materials_of(given))
        start.push_back(material.data->initial_value.empty() ?
                          Datum() :
                          make(Formula::of(material.data->initial_value,
                                           definitions_of(given)),
                               material.title + "/Initial value",
                               &checked<dim>));
      double sum = 0, count = 0;
      for (const auto &[id, condition] :
           read_boundary_formulas(given, boundaries))
        if (const auto value = condition.formulas.back().constant();
            value && condition.kind != BoundaryCondition<1>::flux)
          std::tie(sum, count) = std::pair(sum + *value, count + 1);
      if (count > 0 && given.time.end.number() == 0 &&
          std::all_of(start.begin(), start.end(), std::mem_fn(&Datum::is_zero)))
        std::fill(start.begin(), start.end(), Datum{sum / count});
      return start;
    }
  } // namespace

  template <int dim>
  ScanEquations make_scan_equations(const Case                     &given,
                                    const Settings                 &settings,
                                    const Boundaries               &boundaries,
                                    const Scans::LargeArray<float> &samples)
  {
    Problem<dim> laws = make_problem<dim>(given);
    // The voxels say where each material is, so any level set declares it.
    if (has_inside(given))
      laws.level_set = constant<dim>(1.);
    for (auto &region : laws.regions)
      region.level_set = constant<dim>(1.);
    add_boundary_conditions(given, boundaries, laws);
    check_study(laws, settings);
    check_electrodes(laws, settings);
    if (settings.effective_conductivity != Homogenization::no)
      check_undriven(laws);

    const auto            materials = std::make_shared<Materials<dim>>(laws);
    const unsigned int    n         = materials->used().size();
    ScanProblem           problem;
    const DatumMaker<dim> make = {samples, n - 1, problem.time};
    read_materials(given, materials, make, problem);
    read_contacts(given, materials, make, problem);

    problem.loads.conditions.resize(Scans::first_skin + n);
    for (const auto &[id, condition] :
         read_boundary_formulas(given, boundaries))
      {
        problem.loads
          .conditions[id < Boundaries::first_skin ?
                        id :
                        skin_of(boundaries.voids[id - Boundaries::first_skin],
                                problem)] = make(condition);

        // The links beside a skin depend on its transfer.
        problem.links_follow_t |=
          id >= Boundaries::first_skin &&
          condition.kind == BoundaryCondition<1>::transfer &&
          (condition.formulas[0].state() & with_t) != 0;
      }
    for (const Settings::Terminal &terminal : settings.terminals)
      problem.terminals.push_back(add_electrode(terminal, problem));
    for (const auto &conductor : laws.floating)
      problem.floating.push_back(
        {conductor.name,
         add_electrode(conductor.parts, problem),
         {0, [total = conductor.total_flux, time = make.time](const Site &) {
            return checked(value_of<dim>(total, {{}, *time}),
                           "Boundary/Floating",
                           Point<dim>());
          }}});
    add_skin_laws(problem);
    for (const Scans::Condition &condition : problem.loads.conditions)
      problem.laws.has_supply_of_u |= static_cast<bool>(condition.law);
    for (const Scans::LawOfU &law : problem.loads.source_laws)
      problem.laws.has_supply_of_u |= static_cast<bool>(law);

    problem.laws.is_transient = settings.time.end > 0;
    problem.matrix_follows_t  = Laws<dim>(laws).matrix_depends_on_t();
    if (problem.laws.is_nonlinear() || problem.laws.is_transient)
      problem.start = start_of(given, boundaries, make);

    return {
      std::move(problem),
      [materials](const unsigned int m, const double volume) {
        materials->set_volume(materials->used()[m], volume);
      },
      [&given, listed = Laws<dim>(laws)](const Scans::ImageGrid      &grid,
                                         const std::array<double, 2> &greys) {
        return watch_data(given, listed, grid, greys);
      }};
  }

  template ScanEquations
  make_scan_equations<2>(const Case &,
                         const Settings &,
                         const Boundaries &,
                         const Scans::LargeArray<float> &);
  template ScanEquations
  make_scan_equations<3>(const Case &,
                         const Settings &,
                         const Boundaries &,
                         const Scans::LargeArray<float> &);
} // namespace Interflux::internal
