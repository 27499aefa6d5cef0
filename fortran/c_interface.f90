!> The entry points that Python calls through ctypes. A row in NumPy is a column here.
module offtrend_c_interface
   use, intrinsic :: iso_c_binding, only: c_double, c_int64_t
   use offtrend_charts, only: run_chart, simulate_peaks
   implicit none(type, external)
   private
   public :: c_run_charts, c_simulate_peaks

contains

   subroutine c_run_charts(n_areas, n_periods, counts, rates, ratio, memory, charts) &
      bind(C, name="run_charts")
      integer(c_int64_t), value, intent(in) :: n_areas, n_periods
      real(c_double), intent(in) :: counts(n_periods, n_areas), rates(n_periods, n_areas)
      real(c_double), value, intent(in) :: ratio, memory
      real(c_double), intent(out) :: charts(n_periods, n_areas)
      integer(c_int64_t) :: area

      do area = 1, n_areas
         call run_chart(counts(:, area), rates(:, area), ratio, memory, charts(:, area))
      end do
   end subroutine c_run_charts

   subroutine c_simulate_peaks(n_periods, n_ratios, n_series, rates, ratios, memory, refit, &
                               seed, peaks) bind(C, name="simulate_peaks")
      integer(c_int64_t), value, intent(in) :: n_periods, n_ratios, n_series, refit, seed
      real(c_double), intent(in) :: rates(n_periods), ratios(n_ratios)
      real(c_double), value, intent(in) :: memory
      real(c_double), intent(out) :: peaks(n_series)

      call simulate_peaks(rates, ratios, memory, refit /= 0, seed, peaks)
   end subroutine c_simulate_peaks

end module offtrend_c_interface
